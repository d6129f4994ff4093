"""Which part is at an address, and what is no BUF at all."""

import pytest

from tests.ti_buf.core.traces import (
    CURVES,
    DOWNLOAD,
    GCR,
    check,
    eeprom_read,
    events,
    read,
    rules,
    tries,
    write,
)

SET = write(0, 0x8258)
EVERY_OTP_PART = ["BUF08821A", "BUF08821B", "BUF08832", "BUF08630"]


def candidates(report):
    return [part.name for part in report.device().part.candidates]


@pytest.mark.parametrize(
    ("trace", "parts", "basis"),
    [
        (read(0x3D, 0x2275), ["BUF08821A"], "its die ID, 2275"),
        (read(0x3D, 0x227D), ["BUF08821B"], "its die ID, 227D"),
        (read(0x3D, 0x2280), ["BUF08832"], "its die ID, 2280"),
        (read(0x3D, 0x21B6), ["BUF08630"], "its die ID, 21B6"),
        (read(0x3D, 0x1234), EVERY_OTP_PART, "its die ID, 1234, is unknown"),
        (SET, EVERY_OTP_PART, "nothing in the traffic tells"),
        (write(0x80), EVERY_OTP_PART, "pointer 80 is ACKed"),
        (write(0x1E, 0x83FF), ["BUF08832", "BUF08630"], "pointer 1E is ACKed"),
        (f"{write(0x80)} {write(0x1C, 0x8002)}", ["BUF08630"], "pointer 1C is ACKed"),
        (f"{write(0x80)} S 74W+ 08- P", ["BUF08821A", "BUF08821B"], "pointer 08 is NACKed"),
        (write(0x10, 0x8258), EVERY_OTP_PART, "may be a BUF08832, BUF08630 or BUF12840"),
        (" ".join(write(at, 0x8258) for at in (9, 10, 11)), ["BUF12840"], "3 pointers that only it has"),
        (read(0x09, 600), ["BUF12840"], "pointer 09"),
        (write(4, *[0x8100] * 8), ["BUF12840"], "runs on to OUT11"),
        (f"{DOWNLOAD} {SET}", ["BUF12840"], "its EEPROM download"),
        (f"{write(0x1C, 1)} {DOWNLOAD}", ["BUF12840"], "download follows Read Again"),
        (f"LD=0 {SET}", ["BUF12840"], "the LD pin"),
        (f"EN=1 {SET}", EVERY_OTP_PART, "nothing in the traffic tells"),
    ],
)
def test_the_part_is_concluded_and_the_basis_given(trace, parts, basis):
    report = check(trace)
    assert candidates(report) == parts
    assert sum(basis in notice for notice in report.notices) == 1


def test_a_named_part_needs_no_notice_and_a_die_id_picks_its_variant():
    report = check(read(0x3D, 0x227D), chip="BUF08821")
    assert (candidates(report), report.notices) == (["BUF08821B"], ())


def test_two_chips_are_told_apart():
    report = check(read(0x3D, 0x2280), read(0x09, 600, to=0x75))
    assert [(state.address, state.chip) for state in report.devices] == [
        (0x74, "BUF08832"),
        (0x75, "BUF12840"),
    ]


def test_a_mask_option_address_must_be_named():
    trace = write(0, 0x8258, to=0x4C)
    assert (rules(trace), rules(trace, address=0x4C)) == (["no-buf-traffic"], [])


def test_a_late_die_id_applies_to_the_whole_file():
    lines = write(0, 0x8100), *[write(4, 0x8100)] * 20_000, read(0x3D, 0x21B6)
    assert rules(*lines) == ["half-supply-range"]


def test_without_ack_bits_a_scan_finds_no_chip():
    assert [state.address for state in check("S 74W P S 75W P S 74W 00 82 00 P").devices] == [0x74]


def test_what_only_an_otp_part_would_get_wrong_is_not_held_against_a_possible_buf12840():
    (note,) = check(read(0, 0), blank=True).findings
    assert (note.rule, note.severity, list(note.parts)) == ("readback-mismatch", "note", EVERY_OTP_PART)
    assert [each.severity for each in check(read(0, 0), write(0x80), blank=True).findings] == ["error"]


EXPANDER = "S 74W+ 06+ 00+ P S 74W+ 07+ FF+ P S 74W+ 02+ 55+ P S 74W+ 00+ Sr 74R+ 55+ FF- P"
MUX = " ".join(f"S 74W+ {1 << channel:02X}+ P S 48W+ 00+ Sr 48R+ 19+ 00- P" for channel in range(8))


@pytest.mark.parametrize(("trace", "likeness"), [(EXPANDER, "PCA9539"), (MUX, "TCA9548A")])
def test_a_lookalike_is_named_once_and_left_alone(trace, likeness):
    report = check(*[trace] * 50, write(0, 0x8258, to=0x75))
    assert (report.findings, [state.address for state in report.devices]) == ((), [0x75])
    assert [likeness in notice and "--address" in notice for notice in report.notices] == [True, False]
    assert rules(trace) == ["no-buf-traffic"]


def test_naming_the_address_overrules_the_likeness():
    assert "word-incomplete" in rules(EXPANDER, address=0x74)


@pytest.mark.parametrize(
    ("trace", "found"),
    [
        ("S 74W+ 02+ 82+ P", ["word-incomplete"]),
        (f"{SET} S 74W+ 02+ 82+ P S 74W+ 03+ 82+ P", ["word-incomplete"] * 2),
        (f"S 48W+ 00+ P {read(2, 0xFE00)}", []),
        ("S 04W- Sr 74W+ 00+ Sr 74R+ 02+", ["capture-gap"]),
    ],
)
def test_faulty_or_sparse_buf_traffic_is_no_lookalike(trace, found):
    assert rules(trace) == found


@pytest.mark.parametrize(
    ("trace", "chip"),
    [
        (f"{SET} {DOWNLOAD}", None),
        (f"{SET} {DOWNLOAD}", "BUF12840"),
        (f"#! clock=400k\n@0 {DOWNLOAD} @10ms {SET}", None),
        (f"{eeprom_read(range(32))} {SET}", None),
        (f"{eeprom_read(CURVES[:8])} {SET}", None),
        (f"{DOWNLOAD} {read(0x3D, 0x2280)}", None),
        (f"{GCR} {DOWNLOAD} {SET}", "BUF08832"),
        (f"EN=0 {GCR} {DOWNLOAD} {SET}", "BUF12840"),
        (f"@0 {GCR} @30ms {DOWNLOAD} @40ms {SET}", "BUF12840"),
        (f"@0 {GCR} @16ms {eeprom_read(CURVES[:8])} @40ms {SET}", "BUF12840"),
        (f"@0 EN=0 @0 {GCR} @15.5ms EN=1 @16ms {eeprom_read(CURVES[:8])} @40ms {SET}", "BUF12840"),
        (f"#! clock=100k\n{tries(12)} @40ms {SET}", None),
        (f"#! clock=100k\n@5ms S 50W+ 00+ 00+ P {tries(10)} @40ms {SET}", None),
        (f"{GCR} S 50W+ 00+ 01+ 02+ 03+ P {SET}", "BUF12840"),
        (f"#! blind=masters\n{GCR} {DOWNLOAD} {SET}", "BUF12840"),
    ],
)
def test_a_hosts_eeprom_traffic_is_no_download(trace, chip):
    assert {event.kind for event in events(trace, chip=chip)}.isdisjoint({"eeprom", "download"})
    assert rules(trace, chip=chip) == []


@pytest.mark.parametrize(("options", "told"), [({"chip": "0x75=BUF08821"}, True), ({"address": 0x75}, False)])
def test_a_chip_that_naming_another_ones_part_leaves_out_is_pointed_out(options, told):
    notices = check(write(0, 0x8258), write(0, 0x8258, to=0x75), **options).notices
    assert any("0x74 answers too" in each for each in notices) == told
