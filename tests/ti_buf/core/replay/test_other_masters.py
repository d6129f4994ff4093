"""A download on a bus that a host, a mux or a second BUF12840 uses at the same time."""

import pytest

from tests.ti_buf.core.traces import (
    CURVES,
    DOWNLOAD,
    GCR,
    alarms,
    check,
    device,
    eeprom_read,
    eeprom_write,
    mux,
    read,
    rules,
    tries,
    write,
)

SET = write(0, 0x8258)
CHIP = "BUF12840"
RESET = f"@0 S 74W+ P @1ms {GCR}"
BANK_0, BANK_1 = eeprom_read(CURVES[:12]), eeprom_read(CURVES[12:], "50W+ 18+")


def at_clock(clock, time, reads):
    return f"#! clock={clock}\n@{time} {reads}\n#! clock=400k"


UPPER = f"{eeprom_read(CURVES[:12], '51W+ 69+')} {eeprom_read(CURVES[12:], '51W+ 95+')}"
EDID = (0x00FF, 0xFFFF, 0xFFFF, 0xFF00, *[0x4C2D] * 20)


@pytest.mark.parametrize("pins", ["", "EA0=0 EA1=1"])
@pytest.mark.parametrize(("clock", "words"), [("90k", EDID[:4]), ("90k", EDID), ("100k", [0x4C2D] * 24)])
@pytest.mark.parametrize(("code", "expected"), [(100, []), (7, ["readback-mismatch"])])
def test_a_host_may_read_the_eeprom_just_ahead_of_the_download(pins, clock, words, code, expected):
    reads = at_clock(clock, "5ms", eeprom_read(words)), at_clock("87k", "11ms", UPPER)
    report = check(f"EN=1 {pins} {RESET}", *reads, f"@40ms {read(0, code)}", chip=CHIP)
    assert ([each.rule for each in report.findings], report.summaries[0].downloads) == (expected, 1)


@pytest.mark.parametrize("then", ["", f"@40ms {SET}", f"@14ms {GCR}", "@14ms VSD=0"])
def test_reads_that_may_be_the_hosts_are_judged_if_no_download_follows(then):
    assert "eeprom-range" in rules(f"EN=1 EA1=1 {RESET}", at_clock("100k", "6ms", DOWNLOAD), then, chip=CHIP)


@pytest.mark.parametrize(("code", "expected"), [(100, []), (900, ["readback-mismatch"])])
def test_a_host_that_reads_the_curves_again_hides_no_wrong_register(code, expected):
    reads = at_clock("87k", "6ms", DOWNLOAD), at_clock("100k", "14ms", DOWNLOAD)
    assert rules(f"EN=1 {RESET}", *reads, f"@40ms {read(0, code)}", chip=CHIP) == expected


@pytest.mark.parametrize(("code", "expected"), [(100, []), (0, []), (900, ["readback-mismatch"])])
def test_a_read_of_the_reset_value_shows_that_reads_at_100_khz_were_the_hosts(code, expected):
    assert rules(RESET, at_clock("100k", "6ms", DOWNLOAD), f"@40ms {read(0, code)}", chip=CHIP) == expected


def test_one_chips_download_hides_no_wrong_register_of_an_unnamed_one():
    lines = f"@0 {write(0, 0x8384, to=0x75)} @1ms {write(0x1C, 1)}", at_clock("87k", "6ms", DOWNLOAD)
    assert alarms(*lines, f"@40ms {read(0, 980, to=0x75)}") == ["readback-mismatch"]


@pytest.mark.parametrize(("polls", "expected"), [(tries(10), ["eeprom-no-answer"]), (tries(12), [])])
def test_more_than_ten_polls_at_the_start_of_a_capture_are_a_hosts(polls, expected):
    assert rules(at_clock("87k", "0", polls), f"@40ms {SET}", chip=CHIP) == expected


@pytest.mark.parametrize(("back", "expected"), [("2ms", ["readback-mismatch"]), ("5.5ms", [])])
def test_a_download_is_seen_if_its_mux_channel_opens_again_ahead_of_the_first_try(back, expected):
    asked = f"@0 EN=1 {mux(1)} @1ms {write(0x1C, 1)} @1.2ms {mux(0)} @{back} {mux(1)}"
    lines = asked, f"@6ms {eeprom_read([0xFFFF] * 24)}", f"@40ms {read(0, 7)}"
    assert ("eeprom-blank" in rules(*lines, chip=CHIP, mux=0x70)) == bool(expected)


def test_a_download_behind_a_closed_channel_may_overwrite_an_early_write():
    lines = f"@0 {mux(1)} @1ms {write(0x1C, 1)} @1.1ms {mux(0)} @1.2ms {mux(1)} @1.3ms {SET} @1.4ms {mux(0)} @40ms"
    assert device(lines, chip=CHIP, mux=0x70).banks[0].channels["OUT0"].register is None


TWO = {"chip": [f"0x74={CHIP}", f"0x75={CHIP}"]}
UPPER_OTHER = f"{eeprom_read([300] * 12, '51W+ 69+')} {eeprom_read([300] * 12, '51W+ 95+')}"


@pytest.mark.parametrize("pins", ["", "EN=1"])
@pytest.mark.parametrize(
    ("codes", "expected"), [((100, 300), []), ((300, 100), []), ((100, 7), ["readback-mismatch"])]
)
def test_two_chips_may_download_other_curves_in_turn(pins, codes, expected):
    reads = at_clock("87k", "6ms", DOWNLOAD), at_clock("87k", "13ms", UPPER_OTHER)
    back = f"@40ms {read(0, codes[0])} {read(0, codes[1], to=0x75)}"
    assert rules(f"@0 {pins} VSD=0 @1ms VSD=1", *reads, back, **TWO) == expected


def test_a_chip_may_be_written_ahead_of_a_download_that_may_be_the_other_chips():
    lines = (
        f"@0 {GCR} @2ms {SET}",
        at_clock("87k", "5ms", DOWNLOAD),
        f"@40ms {read(0, 600)} {read(0, 100, to=0x75)}",
    )
    assert rules(*lines, **TWO) == []


@pytest.mark.parametrize("options", [TWO, {}])
def test_one_of_two_chips_that_are_both_written_ahead_of_a_download_is_written_too_soon(options):
    lines = f"@0 {GCR} @2ms {SET} @2.2ms {write(0, 0x8258, to=0x75)}", at_clock("87k", "5ms", DOWNLOAD)
    assert alarms(*lines, **options) == ["master-mode-access"]


@pytest.mark.parametrize(("until", "expected"), [("10.6ms", ["eeprom-no-download"]), ("14ms", [])])
def test_other_traffic_excuses_a_missing_download_only_if_it_covers_the_tries(until, expected):
    other = at_clock("100k", "6ms", f"S 57R+ {'00+ ' * 48}@{until} P")
    assert rules(f"EN=1 {RESET}", other, "@100ms", chip=CHIP) == expected


def timed(reads, end):
    return f"{reads.removesuffix('P')}@{end} P"


def test_one_chips_download_does_not_excuse_the_other():
    pins = {"EN": 1, "EA0": 0, "0x74:EA1": 0, "0x75:EA1": 1}
    lines = f"@0 S 75W+ P {RESET}", at_clock("87k", "6ms", timed(DOWNLOAD, "11.5ms")), "@100ms"
    assert [(each.rule, each.address) for each in check(*lines, pins=pins, **TWO).findings] == [
        ("eeprom-no-download", 0x75)
    ]


@pytest.mark.parametrize(
    ("codes", "expected"), [((100, 7), []), ((7, 100), []), ((7, 7), ["readback-mismatch"])]
)
def test_one_of_two_unnamed_chips_must_hold_the_download(codes, expected):
    back = f"@40ms {read(0, codes[0])} {read(0, codes[1], to=0x75)}"
    assert alarms(f"@0 {GCR}", at_clock("87k", "5ms", DOWNLOAD), back) == expected


@pytest.mark.parametrize(("code", "expected"), [(100, []), (300, []), (7, ["readback-mismatch"])])
def test_a_second_download_may_be_that_of_the_only_chip_that_is_addressed(code, expected):
    reads = at_clock("87k", "6ms", DOWNLOAD), at_clock("87k", "13ms", UPPER_OTHER)
    assert rules("@0 VSD=0 @1ms VSD=1", *reads, f"@40ms {read(0, code)}", chip=CHIP) == expected


def test_a_second_download_is_compared_with_what_the_host_wrote():
    lines = "@0 EN=1", eeprom_write([301], "51W+ 69+"), f"@10ms {GCR}"
    reads = at_clock("87k", "15ms", DOWNLOAD), at_clock("87k", "22ms", UPPER_OTHER)
    assert set(rules(*lines, *reads, **TWO)) == {"eeprom-mismatch"}


@pytest.mark.parametrize("chip", [CHIP, None])
@pytest.mark.parametrize(("clock", "at"), [("100k", "51W+ 02+"), ("100k", "50W+ 08+"), ("90k", "50W+ F0+")])
def test_a_host_may_read_between_the_two_banks_of_a_download(chip, clock, at):
    host = at_clock(clock, "8ms", eeprom_read([1, 2], at))
    lines = f"EN=1 {RESET}", at_clock("87k", "6ms", BANK_0), host, at_clock("87k", "8.5ms", BANK_1)
    report = check(*lines, f"@40ms {read(0, *CURVES[:12])}", chip=chip)
    assert report.summaries[0].downloads == 1
    assert [each for each in report.findings if each.severity != "note"] == []


@pytest.mark.parametrize(("clock", "at"), [("400k", "50W+ 00+"), ("100k", "50W+ 00+"), ("90k", "51W+ 02+")])
def test_a_short_read_by_the_host_does_not_excuse_a_missing_download(clock, at):
    host = at_clock(clock, "2ms", timed(eeprom_read([1] * 30, at), "4ms"))
    assert rules(f"EN=1 EA0=0 EA1=1 {RESET}", host, "@100ms", chip=CHIP) == ["eeprom-no-download"]


@pytest.mark.parametrize("order", [(0, 2, 1, 3), (0, 2, 3, 1)])
@pytest.mark.parametrize(("code", "expected"), [(300, []), (7, ["readback-mismatch"])])
def test_two_chips_may_take_turns_for_each_bank(order, code, expected):
    banks = BANK_0, BANK_1, eeprom_read([300] * 12, "51W+ 69+"), eeprom_read([300] * 12, "51W+ 95+")
    reads = (at_clock("87k", f"{6 + 3 * turn}ms", banks[each]) for turn, each in enumerate(order))
    back = f"@40ms {read(0, 100)} {read(0, code, to=0x75)}"
    assert rules("@0 EN=1 VSD=0 @1ms VSD=1", *reads, back, **TWO) == expected


@pytest.mark.parametrize(
    ("polls", "expected"), [("S 74W- P S 75W- P", ["master-mode-access"]), ("S 74W- P", [])]
)
def test_one_of_two_unnamed_chips_that_are_both_polled_after_power_on_is_polled_too_soon(polls, expected):
    lines = f"@0 VSD=0 @1ms VSD=1 @4ms {polls.replace('P S', 'P @4.1ms S')}", at_clock("87k", "6ms", DOWNLOAD)
    assert alarms(*lines, "@13ms S 74W+ P @13.1ms S 75W+ P") == expected


@pytest.mark.parametrize(("en", "expected"), [("EN=1", ["fault-in-every-case"]), ("0x74:EN=1", [])])
def test_one_of_two_unnamed_chips_must_download_if_a_pin_shows_a_buf12840(en, expected):
    assert alarms(f"@0 {en} LD=0 VSD=0 @1ms VSD=1 @50ms S 74W+ P @51ms S 75W+ P") == expected


def test_a_chip_ahead_of_a_possible_mux_may_have_its_eeprom_behind_it():
    lines = mux(2), eeprom_write([7]), mux(1), write(0x1C, 1), DOWNLOAD, mux(0), read(0, 100)
    assert rules(*lines, chip=CHIP) == []


def test_reads_at_a_hosts_clock_ahead_of_the_first_try_leave_the_registers_unknown():
    state = device(RESET, at_clock("100k", "2ms", DOWNLOAD), "@40ms", chip=CHIP)
    assert state.banks[0].channels["OUT0"].register is None


def test_an_early_poll_of_one_unnamed_chip_is_no_fault_if_the_other_is_written_late():
    first = "@0 VSD=0 @1ms VSD=1", at_clock("87k", "6ms", DOWNLOAD), "@0.1 VSD=0"
    assert alarms(*first, f"@1 VSD=1 @1.003 S 74W+ P @1.05 {write(0, 0x8258, to=0x75)}") == []
