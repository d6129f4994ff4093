"""From a trigger until a BUF12840 is a slave again: BUF12840, "Power-On Reset (POR) Auto Read Function"."""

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
    events,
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
THIRDS = " ".join(eeprom_read(CURVES[at : at + 8], f"50W+ {2 * at:02X}+") for at in (0, 8, 16))


@pytest.mark.parametrize(
    ("ahead", "last_us"),
    [
        (f"EN=1 {RESET}", 16_000),  # the last of ten tries
        (f"EN=1 {RESET} @6ms {BANK_0}", 26_000),
        (f"{RESET} {tries(2)}", 26_000),
        ("VSD=0 @1ms VSD=1", 16_000),
    ],
)
@pytest.mark.parametrize(("resolution", "slack"), [(0, 0), (300, 200)])
def test_an_access_is_too_soon_only_while_the_chip_is_sure_to_be_master(ahead, last_us, resolution, slack):
    def too_soon(at_us):
        lines = f"#! resolution={resolution}us", ahead, f"@{at_us}us {SET} #! slack={slack}us"
        return "master-mode-access" in rules(*lines, chip=CHIP)

    limit = last_us - resolution - slack
    assert (too_soon(limit - 1), too_soon(limit)) == (True, False)


@pytest.mark.parametrize(
    ("ahead", "found"),
    [
        (f"{RESET} {tries(1)}", []),
        (f"EN=0 {RESET} {tries(2)}", []),
        (f"EN=1 {RESET} EN=0", []),
        (f"#! resolution=15ms\nEN=1 {RESET}", []),
        (f"EN=1 {RESET} LOST", ["capture-gap"]),
    ],
)
def test_a_chip_that_need_not_be_master_may_be_addressed(ahead, found):
    assert rules(ahead, f"@8ms {SET}", chip=CHIP) == found


@pytest.mark.parametrize(
    ("ahead", "found"),
    [("EN=1", ["master-mode-access"]), ("", []), ("EN=0", ["address-nack"])],
)
def test_with_no_times_a_nack_after_a_trigger_is_put_down_to_what_en_allows(ahead, found):
    assert rules(ahead, SET, GCR, "S 74W- P", chip=CHIP) == found


@pytest.mark.parametrize(("end_us", "found"), [(26_100, []), (26_101, ["eeprom-no-download"])])
def test_a_download_is_missing_only_after_25_ms(end_us, found):
    assert rules("#! resolution=100us", f"EN=1 {RESET} @{end_us}us", chip=CHIP) == found


@pytest.mark.parametrize(("end_us", "found"), [(28_000, []), (28_001, ["eeprom-incomplete"])])
def test_a_download_that_is_still_running_has_stopped_only_after_a_pause(end_us, found):
    assert rules(f"EN=1 {RESET} @6ms {BANK_0[:-1]} @25ms P @{end_us}us", chip=CHIP) == found


@pytest.mark.parametrize(
    ("excuse", "no_excuse"),
    [
        ("S 48W+ P " * 10, "S 48W+ P " * 9),
        (f"S 48W+ {'00+ ' * 47} P", f"S 48W+ {'00+ ' * 46} P"),
        ("EN=0 EN=1", "EN=1 LD=0"),
        ("EN=?", "BKSEL=1"),
        ("S 50R+ 00- P", "S 50W+ 80+ P"),
    ],
)
def test_a_busy_bus_or_a_doubtful_en_excuses_a_missing_download(excuse, no_excuse):
    found = [rules(f"EN=1 {RESET} {between} @40ms", chip=CHIP) for between in (excuse, no_excuse)]
    assert found == [[], ["eeprom-no-download"]]


@pytest.mark.parametrize(
    ("reads", "code"),
    [
        (f"@15.999ms {DOWNLOAD}", 100),
        (f"@16ms {DOWNLOAD}", None),
        (f"#! resolution=1ms\n@14.999ms {DOWNLOAD}", 100),
        (f"#! resolution=1ms\n@15ms {DOWNLOAD}", None),
        (f"#! clock=94.9k\n{THIRDS}", 100),
        (f"#! clock=95k\n{THIRDS}", None),
        (f"#! clock=95k\n{BANK_0} {BANK_1}", 100),
        (f"#! clock=95k\n{tries(2)} {THIRDS}", None),
        (THIRDS, 100),
    ],
)
def test_with_en_unknown_reads_load_the_chip_only_if_they_are_unlike_a_hosts(reads, code):
    assert device(RESET, reads, chip=CHIP).banks[0].channels["OUT0"].register == code


@pytest.mark.parametrize(("words", "severity"), [(11, "note"), (12, "error")])
def test_with_no_clock_a_whole_bank_shows_that_the_reads_are_the_chips(words, severity):
    (finding,) = check(GCR, eeprom_read(CURVES[:words]), SET, chip=CHIP).findings
    assert (finding.rule, finding.severity) == ("eeprom-incomplete", severity)
    assert "assuming that the chip read the EEPROM" in finding.message


def test_a_fault_of_a_download_is_reported_once_for_each_trigger():
    faulty = f"{GCR} {BANK_0} {BANK_1}"
    assert rules("EA0=1", faulty, faulty, chip=CHIP) == ["eeprom-range"] * 2
    assert rules("EA0=1", GCR, BANK_0, SET, chip=CHIP) == ["eeprom-range"]


def test_a_fast_master_is_no_fault_before_the_download_begins():
    assert rules(RESET, "@2ms S 48W+ P #! clock=400k", f"@6ms {DOWNLOAD}", chip=CHIP) == []


@pytest.mark.parametrize(("pins", "code"), [({"0x74:EN": 0}, 0), ({"EN": 0, "0x74:EN": 1}, None), ({}, None)])
def test_a_blank_chip_in_a_hosts_log_may_have_loaded_already(pins, code):
    state = device("#! blind=masters", "S 74W+ P", chip=CHIP, pins=pins, blank=True)
    assert state.banks[0].channels["OUT0"].register == code


@pytest.mark.parametrize(
    ("trace", "code"),
    [
        (f"LD=0 BKSEL=0 {GCR} {write(0, 600)}", 600),
        (f"LD=0 BKSEL=0 {GCR} {write(0x10, 600)}", 0),
        (f"LD=0 {GCR} {write(0, 600)}", None),
        (f"LD=0 {GCR} {write(0, 600)} {write(0x10, 600)}", 600),
        (f"BKSEL=0 {GCR} {write(0, 600)}", None),
        (f"BKSEL=0 {GCR} {write(0, 0)}", 0),
        (f"LD=1 BKSEL=0 {GCR} {write(0, 600)} LD=?", None),
        (f"LD=1 BKSEL=0 {GCR} {write(0x10, 600)} BKSEL=1", 0),
        (f"LD=0 BKSEL=0 {GCR} {write(0x10, 600)} BKSEL=1", 600),
        (f"LD=1 {GCR} {write(0x10, 600)} {SET}", 600),
        (f"LD=1 {GCR} {write(0x10, 0x8258)}", None),
        (f"LD=1 BKSEL=0 {GCR} {write(0, 0x4258)} LD=0", 600),
    ],
)
def test_the_outputs_show_what_every_level_of_an_unknown_pin_gives(trace, code):
    assert device(trace, chip=CHIP).outputs["OUT0"] == code


@pytest.mark.parametrize(
    ("access", "found"),
    [
        (SET, ["master-mode-access"]),
        ("S 74W+ P", []),
        (write(0), []),
        ("S 74W- P", []),
        ("S 74R+ 00+ 00- P", []),
    ],
)
def test_a_write_ahead_of_the_download_is_a_fault_since_the_download_undoes_it(access, found):
    assert rules(RESET, f"@2ms {access}", f"@6ms {DOWNLOAD}", chip=CHIP) == found


@pytest.mark.parametrize(("resolution", "slack"), [(0, 0), (30, 20)])
def test_a_try_within_half_a_millisecond_of_a_refused_one_is_a_polling_hosts(resolution, slack):
    def register(at_us):
        lines = (
            f"#! resolution={resolution}us",
            f"{RESET} {tries(1)}",
            f"@{at_us}us {DOWNLOAD} #! slack={slack}us",
        )
        return device(*lines, chip=CHIP).banks[0].channels["OUT0"].register

    limit = 6500 - resolution - slack
    assert (register(limit - 1), register(limit)) == (None, 100)


@pytest.mark.parametrize(("start_us", "code"), [(15_499, 100), (15_500, None)])
def test_reads_that_may_have_begun_after_the_last_try_load_nothing_known(start_us, code):
    lines = "#! resolution=300us", RESET, f"@{start_us}us {DOWNLOAD} #! slack=200us"
    assert device(*lines, chip=CHIP).banks[0].channels["OUT0"].register == code


@pytest.mark.parametrize(("resolution_us", "found"), [(12_999, ["master-mode-access"]), (13_000, [])])
def test_coarse_times_prove_only_an_access_right_after_the_trigger(resolution_us, found):
    assert rules(f"#! resolution={resolution_us}us", f"EN=1 {RESET} @3ms {SET}", chip=CHIP) == found


def test_words_that_are_read_before_the_reads_prove_to_be_the_chips_keep_their_order():
    reads = [eeprom_read([code], "50W+ 00+") for code in (1, 2)]
    state = device(GCR, *reads, eeprom_read(CURVES[1:], "50W+ 02+"), chip=CHIP)
    assert state.banks[0].channels["OUT0"].register == 2


@pytest.mark.parametrize(
    ("enables", "codes"), [((1, 1), [100, 100]), ((1, 0), [100, 0]), ((1, None), [100, None])]
)
def test_of_two_chips_a_download_is_sure_to_load_only_those_with_en_high(enables, codes):
    pins = {f"0x7{at}:EN": level for at, level in zip((4, 5), enables, strict=True) if level is not None}
    report = check("S 74W+ P S 75W+ P", GCR, DOWNLOAD, chip=[f"0x74={CHIP}", f"0x75={CHIP}"], pins=pins)
    assert [each.banks[0].channels["OUT0"].register for each in report.devices] == codes


def test_each_whole_download_is_counted():
    (summary,) = check(*[GCR, DOWNLOAD] * 3, GCR, BANK_0, SET, chip=CHIP).summaries
    assert (summary.downloads, summary.resets) == (3, 4)


def test_with_no_ack_bits_a_try_is_not_shown_as_refused():
    assert events(GCR, "S 50W 00 P", chip=CHIP)[-1].note == "0x50 addressed"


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
