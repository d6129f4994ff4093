"""Who read the EEPROM, and what the BUF12840 downloaded."""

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

PART = {"chip": "0x74=BUF12840"}
SET, BLANK = write(0, 0x8258), [0xFFFF] * 12
POWER_ON = "@0 VSD=0 EN=1 @1ms VSD=1"


@pytest.mark.parametrize(
    ("reads", "clock"),
    [
        (DOWNLOAD, "400k"),
        (DOWNLOAD, "50k"),
        (eeprom_read(range(64)), "100k"),
        (eeprom_read([*CURVES, 0]), "87k"),
    ],
)
def test_reads_at_a_clock_or_a_length_that_the_chip_cannot_have_are_the_hosts(reads, clock):
    lines = f"@0 {GCR}", f"@2ms {reads} #! clock={clock}", f"@40ms {read(0, 0)}"
    assert rules(*lines, **PART) == []
    assert "download" not in {event.kind for event in events(*lines, **PART)}


@pytest.mark.parametrize(
    ("pins", "clock", "words", "severity"),
    [
        ("", "100k", 12, "note"),
        ("EN=1", "100k", 8, "error"),
        ("", "87k", 11, "note"),
        ("", "87k", 12, "error"),
    ],
)
def test_a_short_read_is_a_broken_download_only_if_it_is_the_chips(pins, clock, words, severity):
    lines = f"@0 {pins} {GCR}", f"@5ms {eeprom_read(CURVES[:words])} #! clock={clock}", "@40ms S 74W+ P"
    assert [(f.rule, f.severity) for f in check(*lines, **PART).findings] == [("eeprom-incomplete", severity)]


def test_a_host_that_reads_a_few_bytes_may_speak_to_the_chip_at_once():
    lines = f"@0 {GCR}", f"@2ms {eeprom_read(CURVES[:8])} #! clock=100k", f"@4ms {read(0, 0)}"
    assert alarms(*lines, **PART) == []


def test_a_host_that_reads_the_eeprom_in_pages_loads_no_register():
    pages = [
        f"@{2 + 2 * n}ms {eeprom_read([0xFFFF] * 8, f'50W+ {16 * n:02X}+')} #! clock=100k" for n in range(8)
    ]
    assert rules(f"@0 {GCR}", *pages, f"@40ms {read(0, 0)}", **PART) == []


def test_after_a_finished_download_the_host_may_speak_at_once():
    assert rules(POWER_ON, f"@6ms {DOWNLOAD} @12ms {SET}") == []


@pytest.mark.parametrize(
    ("between", "found"),
    [
        ("", ["eeprom-no-download"]),
        ("@3ms S 48W+ 00+ P", ["eeprom-no-download"]),
        (" ".join(f"@{6 + n}ms S 48W+ 00+ P" for n in range(10)), []),
        ("@3ms EN=0", []),
        ("@6ms S 50W- P", []),
        (f"@6ms {eeprom_read(range(64))}", []),
    ],
    ids=["quiet", "one transfer", "busy at each try", "EN falls", "one try", "the host reads"],
)
def test_with_en_high_a_download_must_come(between, found):
    assert rules(POWER_ON, between, "@40ms S 74W+ P", **PART) == found


@pytest.mark.parametrize(("level", "severity"), [("BKSEL=1", "warning"), ("BKSEL=0", "note"), ("", "note")])
def test_a_blank_bank_matters_when_it_is_selected(level, severity):
    (finding,) = check(f"{level} {GCR} {eeprom_read([*CURVES[:12], *BLANK])}").findings
    assert (finding.rule, finding.severity, "bank 1" in finding.message) == ("eeprom-blank", severity, True)


def test_selecting_a_blank_bank_later_is_reported_unless_the_host_has_filled_it():
    loaded = f"BKSEL=0 {GCR} {eeprom_read([*CURVES[:12], *BLANK])}"
    assert alarms(loaded, "BKSEL=1", "BKSEL=0", "BKSEL=1") == ["eeprom-blank"]
    assert alarms(loaded, write(0x10, *CURVES[:11], 0x8000), "BKSEL=1") == []


def test_a_download_that_is_one_byte_off_has_stray_bits():
    shifted = [(code & 0xFF) << 8 | code >> 8 for code in range(1000, 280, -30)]
    assert alarms(GCR, eeprom_read(shifted)) == ["unused-bits-set"]


@pytest.mark.parametrize(
    ("writes", "found"),
    [
        (eeprom_write(CURVES), []),
        (eeprom_write([7], "50W+ 2E+"), ["eeprom-mismatch"]),
        (eeprom_write([7], "50W+ 30+"), []),
        (f"{eeprom_write([7])} {eeprom_write(CURVES[:1])}", []),
        (f"{eeprom_write([7])} LOST", []),
        (eeprom_write([7], "51W+ 00+"), []),
        ("S 50W+ 00+ 00+ 07+ Sr 48W+ P", []),
    ],
)
def test_a_download_is_held_against_what_the_host_wrote(writes, found):
    assert alarms(writes, write(0x1C, 1), DOWNLOAD, **PART) == found


def test_two_byte_word_addresses_are_followed_too():
    download = write(0x1C, 1), eeprom_read(CURVES, "50W+ 00+ 00+")
    assert alarms(eeprom_write(CURVES, "50W+ 00+ 00+"), *download, **PART) == []
    assert alarms(eeprom_write(CURVES, "50W+ 00+ 01+"), *download, **PART) == ["eeprom-mismatch"]


def test_a_write_that_a_download_then_overwrites_came_too_soon():
    early = f"@0 {write(0x1C, 1)} @0.5ms {SET}"
    assert rules(early, f"@5ms {DOWNLOAD}", **PART) == ["master-mode-access"]
    assert rules(early, "@1s", **PART) == ["read-again-ignored"]


def test_a_download_with_no_trigger_may_follow_a_loss_of_power():
    assert rules(SET, DOWNLOAD, read(0, CURVES[0]), **PART) == []
    assert rules("VSD=1", SET, DOWNLOAD, read(0, CURVES[0]), **PART) == ["readback-mismatch"]
    assert rules("S 74W- P", DOWNLOAD, read(0, CURVES[0]), blank=True, **PART) == []


def test_a_download_by_one_of_two_chips_is_unknown_once_either_is_written():
    states = check("BKSEL=0", GCR, DOWNLOAD, SET, write(0, 0x8258, to=0x75)).devices
    assert [state.outputs["OUT0"] for state in states if state.address is None] == [None]


def test_reads_at_a_hosts_clock_prove_no_buf12840_and_open_no_capture():
    assert alarms("#! clock=100k", f"@0 {GCR} @2ms {read(0, 512)} @100ms {GCR} @103ms {DOWNLOAD}") == []
    assert rules("#! clock=100k", f"@0 EN=1 EA0=0 EA1=1 @2ms {DOWNLOAD} @50ms {read(0, 512)}", **PART) == []


def test_one_download_need_not_be_that_of_both_chips():
    both = GCR, DOWNLOAD, read(0, CURVES[0]), read(0, 0, to=0x75)
    assert rules(*both, chip="BUF12840") == []
    assert rules("EN=1", *both, chip="BUF12840") == ["readback-mismatch"]


@pytest.mark.parametrize("options", [{}, {"mux": 0x70}])
@pytest.mark.parametrize(
    "hidden",
    [
        f"{POWER_ON} @50ms {mux(1)}",
        f"@0 EN=1 {mux(1)} {SET} @2ms {write(0x1C, 1)} @2.3ms {mux(0)} @50ms {mux(1)}",
    ],
    ids=["closed at power-on", "closed after Read Again"],
)
def test_a_closed_mux_hides_the_download(hidden, options):
    assert rules(hidden, f"@51ms {read(0, 1000)}", **PART, **options) == []


@pytest.mark.parametrize("options", [{}, {"mux": 0x70}])
def test_an_open_mux_does_not(options):
    assert rules(f"@0 EN=1 {mux(1)} @1ms {write(0x1C, 1)} @1s", **PART, **options) == ["eeprom-no-download"]


@pytest.mark.parametrize("refused", ["S 50W- 02- 00- 07- P", "S 50W+ 02+ 00- 07- P"])
def test_bytes_that_the_eeprom_nacked_were_still_meant_to_be_there(refused):
    assert alarms(refused, write(0x1C, 1), DOWNLOAD, **PART) == ["eeprom-mismatch"]


def test_a_host_that_polls_the_eeprom_is_not_the_chip():
    assert alarms("#! clock=100k", " ".join(f"@{n}ms S 50W- P" for n in range(10)), f"@30ms {SET}") == []
    assert (
        alarms(
            f"@0 {GCR}", " ".join(f"@{100 + 400 * n}us S 50W- P" for n in range(12)), f"@30ms {SET}", **PART
        )
        == []
    )


def test_a_pin_of_one_chip_applies_when_only_the_part_is_named():
    assert rules(write(0x1C, 1), chip="BUF12840", pins={"0x74:EN": 0}) == ["read-again-ignored"]


def test_a_chip_that_has_answered_after_its_last_try_must_go_on_answering():
    assert rules(f"@2ms {GCR} @17.5ms {SET} @18ms S 74W- P @50ms", **PART) == ["address-nack"]


def test_a_gain_write_and_then_a_hosts_read_are_no_read_again():
    assert check("#! clock=100k", f"@0 {write(0x1C, 0x8001)} @5ms {DOWNLOAD}").device().chip is None


@pytest.mark.parametrize(
    ("pins", "time", "own"), [("", "3ms", False), ("", "5ms", True), ("EN=1", "3ms", True)]
)
def test_reads_just_over_the_chips_clock_are_its_own_with_en_high_or_at_its_time(pins, time, own):
    found = ["master-mode-clock"] * own
    lines = f"{pins} @0 {GCR}", f"@{time} {DOWNLOAD} #! clock=106k", "@40ms S 74W+ P"
    assert rules(*lines, **PART) == found


@pytest.mark.parametrize(("clock", "found"), [("100k", []), ("87k", ["eeprom-range"])])
def test_reads_at_a_hosts_clock_that_disagree_with_the_pins_are_the_hosts(clock, found):
    assert rules(f"@0 EA1=1 {GCR}", f"@5ms {DOWNLOAD} #! clock={clock}", "@40ms S 74W+ P", **PART) == found


def test_a_nack_after_an_ack_leaves_the_registers_unknown_while_a_download_may_come():
    lines = f"@0 {GCR}", f"@10ms {write(0, 0x8100)}", "@11ms S 74W- P"
    assert device(*lines, pins={"BKSEL": 0}, **PART).outputs["OUT0"] is None


@pytest.mark.parametrize(("other", "found"), [("", ["readback-mismatch"]), (read(0, 100), [])])
def test_a_download_may_be_that_of_another_chip_which_can_be_a_buf12840(other, found):
    lines = f"@0 {GCR}", f"@5ms {DOWNLOAD} #! clock=87k", f"@30ms {other} {read(9, 0, CURVES[10], to=0x75)}"
    assert alarms(*lines)[:1] == found


@pytest.mark.parametrize("trigger", [GCR, write(0x1C, 1)])
def test_the_final_state_is_unknown_while_a_download_is_sure_to_come(trigger):
    lines = f"@0 EN=1 LD=0 BKSEL=0 {write(0, 0x8123)}", f"@2ms {trigger} @4ms"
    assert device(*lines, **PART).outputs["OUT0"] is None
    assert device(*lines, f"@7ms {DOWNLOAD}", **PART).outputs["OUT0"] == CURVES[0]


@pytest.mark.parametrize(
    "header", [(0x00FF, 0xFFFF, 0xFFFF, 0xFF00), (1, 2, 3, 4)], ids=["an EDID", "a table"]
)
def test_reads_in_blocks_that_run_past_the_curves_are_the_hosts(header):
    blocks = eeprom_read([*header, *range(12)]), eeprom_read(range(16), at="50W+ 20+")
    lines = f"@0 {GCR}", f"@6ms {' '.join(blocks)} #! clock=88k", "@40ms S 74W+ P"
    assert rules(*lines, **PART) == []
    assert device(*lines, **PART).banks[1].channels["OUT0"].register is None


def test_an_edid_that_is_read_word_by_word_is_no_download():
    edid = (0x00FF, 0xFFFF, 0xFFFF, 0xFF00, *[0x4C2D] * 60)
    reads = " ".join(eeprom_read([word], at=f"50W+ {2 * n:02X}+") for n, word in enumerate(edid))
    assert alarms(f"@0 {GCR}", f"@6ms {reads} #! clock=88k", "@60ms S 74W+ P", **PART) == []


def test_a_download_counts_if_en_rises_soon_after_read_again():
    lines = f"@0 VSD=1 EN=0 {write(0, 0x8123)} @1ms {write(0x1C, 1)} @3ms EN=1", f"@6ms {DOWNLOAD}"
    assert rules(*lines, f"@30ms {read(0, CURVES[0])}", **PART) == ["read-again-ignored"]


@pytest.mark.parametrize("pins", ["EN=1 EA1=1", "EN=1", ""])
@pytest.mark.parametrize("clock", ["100k", "101k"])
def test_a_hosts_read_ahead_of_the_download_is_no_part_of_it(pins, clock):
    hosts = f"@2ms {eeprom_read(range(8))} #! clock={clock}"
    banks = eeprom_read(CURVES[:12], at="51W+ 69+"), eeprom_read(CURVES[12:], at="51W+ 95+")
    lines = (
        f"@0 BKSEL=0 {pins} {GCR}",
        hosts,
        f"@6ms {' '.join(banks)} #! clock=87k",
        f"@40ms {read(0, CURVES[0])}",
    )
    report = check(*lines)
    assert (report.findings, report.device().chip) == ((), "BUF12840")
    assert report.device().outputs["OUT1"] == CURVES[1]


def test_en_that_ends_a_download_ends_the_wait_after_power_on():
    lines = (
        "@0 EN=1 VSD=0 @1ms VSD=1",
        f"@6ms {eeprom_read(CURVES[:2])} #! clock=87k",
        f"@7ms EN=0 @12ms {SET}",
    )
    assert alarms(*lines, **PART) == []


@pytest.mark.parametrize(
    "sign", [f"{DOWNLOAD} #! clock=87k", f"{tries(10)} #! clock=87k", "S 74W- P", read(0, 0)]
)
def test_a_sign_of_lost_power_on_one_chip_casts_doubt_on_the_other(sign):
    chips = {"chip": ["0x74=BUF12840", "0x75=BUF08832"]}
    lines = f"@0 {write(0, 0x8384, to=0x75)} {SET}", "#! clock=87k", sign
    assert check(*lines, **chips).device(0x75).outputs["OUT1"] is None
    findings = check(*lines, read(0, 512, to=0x75), **chips).findings
    assert [each.rule for each in findings if each.address == 0x75] == ["readback-mismatch"]


TWO = {"chip": ["0x74=BUF12840", "0x75=BUF12840"]}


def test_read_again_to_one_chip_leaves_the_other_as_it_was():
    lines = write(0, 0x8000 | 700, to=0x75), write(0x1C, 1), f"{DOWNLOAD} #! clock=87k", read(0, 123, to=0x75)
    assert rules(*lines, **TWO) == ["readback-mismatch"]


def test_two_chips_that_share_an_eeprom_each_take_the_range_of_their_pins():
    upper = eeprom_read(CURVES[12:], at="51W+ 69+"), eeprom_read(CURVES[:12], at="51W+ 95+")
    pins = {"EN": 1, "BKSEL": 0, "0x74:EA1": 0, "0x75:EA1": 1}
    report = check(f"@0 {GCR}", f"@5ms {DOWNLOAD}", *upper, "@40ms", pins=pins, **TWO)
    assert report.findings == ()
    assert [each.outputs["OUT0"] for each in report.devices] == [CURVES[0], CURVES[12]]


@pytest.mark.parametrize(
    ("pins", "count", "then", "wrong"),
    [
        ("", 10, "", True),
        ("", 15, "", False),
        ("EN=1", 15, "", True),
        ("EN=1", 10, f"@17ms {DOWNLOAD} #! clock=87k", False),
    ],
)
def test_tries_at_a_hosts_clock_are_judged_when_they_have_ended(pins, count, then, wrong):
    lines = f"{pins} @0 {GCR}", f"{tries(count, first=2)} #! clock=100k", then, "@40ms S 74W+ P"
    assert rules(*lines, **PART) == ["eeprom-no-answer"] * wrong


@pytest.mark.parametrize(("clock", "code"), [("87k", None), ("100k", 291)])
def test_the_start_of_a_download_with_no_trigger_casts_doubt_on_the_registers(clock, code):
    lines = write(0, 0x8123), f"{eeprom_read(CURVES[:20])} #! clock={clock}"
    assert device(*lines, pins={"BKSEL": 0}, **PART).outputs["OUT0"] == code


@pytest.mark.parametrize("pins", ["", "EN=1"])
def test_a_host_that_polls_ten_times_and_is_then_answered_is_no_chip(pins):
    lines = f"{pins} @0 {GCR}", f"{tries(10, first=4)} @14ms S 50W+ P #! clock=100k", "@40ms S 74W+ P"
    assert rules(*lines, **PART) == []


@pytest.mark.parametrize(("code", "wrong"), [(CURVES[0], False), (0, False), (700, True)])
def test_either_of_two_chips_holds_the_download_or_its_reset_value(code, wrong):
    lines = f"@0 {GCR}", f"@5ms {DOWNLOAD} #! clock=87k", f"@30ms {read(0, code)} S 75W+ P"
    assert rules(*lines, **TWO) == ["readback-mismatch"] * wrong


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [(100, 0, []), (0, 100, []), (100, 100, []), (0, 0, ["readback-mismatch"])],
)
@pytest.mark.parametrize(
    "reads", [DOWNLOAD, f"{eeprom_read(CURVES[:12])} {eeprom_read(CURVES[12:], '50W+ 18+')}"]
)
def test_one_of_two_chips_must_hold_a_download_that_either_may_have_made(first, second, expected, reads):
    lines = "@0", GCR, "@5ms", reads, "@40ms", read(0, first), read(0, second, to=0x75)
    assert alarms(*lines, chip="BUF12840") == expected
