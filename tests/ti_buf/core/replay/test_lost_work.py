"""What the firmware sends in vain, what it damages for good, and signs of lost power."""

import pytest

from tests.ti_buf.core.traces import GCR, alarms, check, device, events, read, rules, write
from ti_buf.core.wording import describe

SET, BURN = write(0, 0x8258), write(0, 0x4258)
LOST = "S 74W- 00- 83- 84- P"


def test_data_that_nobody_acks_is_one_finding_once_a_chip_answers_there():
    (finding,) = check(LOST, "S 74W- P", "S 74W- 80- P", SET).findings
    assert (finding.rule, finding.line, finding.cause.line) == ("address-nack", 1, 4)
    assert "this write and 1 later one are lost" in finding.message


@pytest.mark.parametrize("poll", ["S 74W- P", "S 74W- 3D- P", "S 74R- FF+ FF- P"])
def test_polling_is_no_fault(poll):
    assert rules(poll, poll, SET) == []


def test_a_driver_that_saw_the_nack_and_tried_again_lost_nothing():
    assert rules("S 74W- 00 82 58 P", SET) == []
    assert rules("S 74W- 01 82 58 P", SET) == ["address-nack"]


def test_data_in_a_reset_of_no_stated_length_is_lost_too():
    assert rules(f"@0 {SET} @1ms {GCR} @1.1ms {LOST} @9ms {SET}", chip="BUF08832") == ["address-nack"]
    assert rules(f"@0 {SET} @1ms {GCR} @1.1ms {LOST} @9ms {SET}", chip="BUF08630") == ["reset-busy"]


@pytest.mark.parametrize(
    ("words", "found"),
    [
        ((0x8100, 0), []),
        ((0x8100, 0x8000), []),
        ((0x8100, 1), ["reserved-register"]),
        ((0x8100, 498, 0), ["reserved-register"]),
        ((0x0100, 0x8000), ["reserved-register"]),
    ],
)
def test_a_write_may_end_in_padding_but_not_in_a_code_or_its_only_latch_bit(words, found):
    assert rules(write(7, *words), chip="BUF08832") == found


@pytest.mark.parametrize(("microseconds", "found"), [(249, ["otp-busy"]), (250, [])])
def test_power_must_last_through_a_burn(microseconds, found):
    report = check(f"VSD=1 BKSEL=0 @0 {BURN} @{microseconds}us VSD=0")
    assert [finding.rule for finding in report.findings] == found
    assert report.device().selected.channels["OUT1"].otp == (None if found else 600)


def test_stray_bits_are_an_error_when_they_are_burned():
    assert [check(write(0, word)).findings[0].severity for word in (0x8658, 0x4658)] == ["warning", "error"]


def test_inverted_limits_count_as_soon_as_both_are_burned():
    (finding,) = check(write(0x1E, 0x4000 | 400), write(0x1F, 0x4000 | 464)).findings
    assert (finding.rule, finding.severity, finding.line, finding.cause.line) == (
        "vcom-limits-inverted",
        "warning",
        2,
        1,
    )
    assert rules(write(0x1E, 0x4000 | 464), write(0x1F, 0x4000 | 464)) == []


def test_a_chip_that_went_silent_may_have_lost_its_registers_but_not_its_otp():
    chip = device(write(1, 0x4300), SET, "S 74W- P", write(2, 0x8300), chip="BUF08821", pins={"BKSEL": 0})
    assert (chip.outputs["OUT1"], chip.outputs["OUT3"], chip.selected.channels["OUT2"].otp) == (
        None,
        768,
        768,
    )


def test_a_register_that_has_lost_its_value_casts_doubt_on_those_not_read_with_it():
    report = check(write(0, 900, 800, 700, 0x8000 | 600), read(0, 900, 512, 512), chip="BUF08821")
    assert [finding.rule for finding in report.findings] == ["readback-mismatch"]
    assert [report.device().outputs[f"OUT{n}"] for n in (1, 2, 4)] == [900, 512, None]


def test_a_value_that_no_reset_gives_casts_none():
    chip = device(write(0, 900, 0x8000 | 800), read(0, 901), chip="BUF08821", blank=True)
    assert chip.outputs["OUT2"] == 800


@pytest.mark.parametrize(
    ("trace", "shown"),
    [
        ("S 74W+ 12+ Sr 74R+ 5A- P", "byte 5A"),
        ("S 74W+ 00+ 5A- P", "byte 5A, NACKed"),
        ("S 74W+ 00+ 82+ ~101 P", "byte 82, bits 101"),
        (write(0x12, 0xC1F2), "D14"),
        (f"{LOST} {SET}", "00 83 84"),
        ("S 74W+ 21- 83- 84- P", "83 84"),
        (write(0x80, 0x0200), "02 00"),
        ("S 74W+ 00+ 82+ 00- P", "NACKed"),
        (f"{SET} S 00W+ 06- P", "command 06, NACKed"),
    ],
)
def test_the_events_hide_nothing(trace, shown):
    assert any(shown in describe(event) for event in events(trace, chip="BUF08832") if event.kind != "other")


def boards(count):
    return [f"@{n} VSD=0 @{n}.1 S 74W- P @{n}.2 VSD=1 @{n}.5 {write(0x12, 0x41F2)}" for n in range(count)]


def test_each_power_on_of_a_production_line_is_a_new_chip():
    report = check(*boards(18), blank=True, new_chip_at_power_on=True)
    assert (report.findings, report.device().selected.channels["VCOM"].burns) == ((), (1, 1))
    assert {"otp-redundant", "otp-exhausted"} <= set(alarms(*boards(18), blank=True))


def test_a_new_chip_that_is_not_stated_to_be_blank_is_unknown():
    chip = device(*boards(1), "@2 VSD=0 @3 VSD=1", new_chip_at_power_on=True)
    assert (chip.selected.channels["VCOM"].otp, chip.selected.channels["VCOM"].burns) == (None, (0, 16))


def test_a_pin_of_one_chip_hides_the_shared_one():
    acquires = f"@1.01ms {write(0x80)} @1.015ms {write(0x80, to=0x75)}"
    for edge, address in (("BKSEL=1", 0x74), ("0x75:BKSEL=1", 0x75)):
        (finding,) = check(f"@0 BKSEL=0 0x75:BKSEL=0 @1ms {edge}", acquires, chip="BUF08821").findings
        assert (finding.rule, finding.address) == ("bksel-unstable", address)
    states = check("BKSEL=0", SET, write(0, 0x8258, to=0x75), pins={"0x75:BKSEL": "high"}).devices
    assert [state.pins["BKSEL"] for state in states] == [0, 1]


@pytest.mark.parametrize(("pointer", "fits", "beyond"), [(3, 456, 455), (4, 455, 456)])
def test_a_stated_vsh_moves_the_halves(pointer, fits, beyond):
    board = {"chip": "BUF08630", "vs": 18, "vsh": 8}  # 8 V is code 455.1
    assert [rules(write(pointer, code), write(0x12, 0x8200), **board) for code in (fits, beyond)] == [
        [],
        ["half-supply-range"],
    ]


def test_the_reset_code_suits_both_halves():
    assert rules(write(0, *[512] * 7, 0x8200), chip="BUF08630") == []


def test_a_named_chip_may_be_polled_until_it_answers():
    assert rules("S 74W- P S 74W- P", SET, chip="0x74=BUF08832") == []


def test_a_reset_whose_address_is_nacked_is_sent_in_vain():
    assert rules(SET, "S 00W- 06- P") == ["address-nack"]
    assert rules(SET, "S 00W- P") == rules(SET, "S 70W+ 00+ P S 00W- 06- P") == []


def test_a_burn_that_maxbank_does_not_count_is_not_known_to_be_stored():
    count = f"{write(0x40)} {read(0x3F, 3)}"
    report = check(count, BURN, count, chip="BUF08821")
    assert [finding.rule for finding in report.findings] == ["readback-mismatch"]
    assert report.device().selected.channels["OUT1"].otp is None


def test_lost_data_may_hide_a_change_of_board():
    chip = device("VSD=1", BURN, "LOST", SET, new_chip_at_power_on=True)
    assert chip.selected.channels["OUT1"].burns == (0, 16)


def test_a_faulty_acquire_may_still_overwrite_the_next_write():
    assert rules(f"@0 {write(0x88)} @100us {SET} @2ms {read(0, 512)}", chip="BUF08832") == ["pointer-invalid"]


def test_data_for_a_second_chip_that_never_answers_is_a_note():
    assert [(f.rule, f.severity) for f in check(LOST.replace("74", "75"), SET).findings] == [
        ("address-nack", "note")
    ]


def test_a_chip_that_is_off_may_be_polled_and_not_written():
    assert rules("VSD=1", SET, "VSD=0 S 74W- P VSD=1 S 74W+ P") == []
    assert rules("VSD=1", SET, f"VSD=0 {LOST} VSD=1 S 74W+ P") == ["address-nack"]


@pytest.mark.parametrize(
    "trace",
    [
        "S 75W 3D Sr 75R FF FF P S 74W 3D Sr 74R 22 80 P",
        "S 74W 00 Sr 74R FF FF P S 74W 00 Sr 74R 02 00 P",
        "VSD=0 S 74W 00 42 58 P VSD=1 S 74W 00 42 58 P",
    ],
)
def test_with_no_ack_bits_an_absent_chip_is_not_believed(trace):
    assert rules(trace, chip="BUF08832") == []


@pytest.mark.parametrize("between", [SET, "S 74W- P"])
def test_a_burn_is_in_doubt_once_its_register_reads_as_blank(between):
    assert "otp-redundant" not in rules(
        write(0, 0x4384), between, read(0, 512), write(0, 0x4384), chip="BUF08832"
    )


def test_a_chip_that_has_acked_had_power():
    assert rules(f"@0 {BURN} @100us VSD=0") == ["otp-busy"]


def test_a_long_write_may_be_split_inside_its_padding():
    assert rules(write(0x0F, 0, 0, 0, 0x8000 | 498), chip="BUF08832") == []
    assert rules(write(0x0F, 0, 1, 0, 0x8000 | 498), chip="BUF08832") == ["reserved-register"]


def test_the_first_level_of_a_chips_own_pin_is_no_edge():
    chip = device("BKSEL=0 0x74:BKSEL=1", read(1, 7), chip="BUF08832")
    assert (chip.selected.number, chip.selected.channels["OUT2"].otp) == (1, None)


@pytest.mark.parametrize(
    ("end", "gap"),
    [
        ("S 74W+ 12+", True),
        ("S ~111", True),
        ("LOST", True),
        ("S 48W+ 00+", False),
        ("S 74W+ 12+ 81+", False),
        ("S 74R+ 02+", False),
    ],
)
def test_a_write_that_the_capture_cuts_off_is_a_gap_that_leaves_the_rules_unchecked(end, gap):
    unchecked = {rule for entry in check(SET, end).unchecked for rule in entry.rules}
    assert ("gap" in [event.kind for event in events(SET, end)], "otp-multi-word" in unchecked) == (gap, gap)


def test_an_image_with_no_chip_to_download_it_is_unchecked(tmp_path):
    (image := tmp_path / "image.bin").write_bytes(bytes(48))
    assert ("eeprom-mismatch",) in [entry.rules for entry in check(SET, eeprom=image).unchecked]


def test_a_nacked_word_is_lost_even_where_no_wait_is_stated():
    assert rules("@0 BKSEL=1 @5ms BKSEL=0 @5.1ms S 74W+ 04+ 80+ 7C- P", chip="BUF08630") == ["data-nack"]


@pytest.mark.parametrize("chip", ["BUF08821", "BUF08832", "BUF08630"])
def test_staged_words_that_bksel_leaves_behind_are_never_latched(chip):
    assert alarms(f"@0 BKSEL=0 @2ms {write(0, 900)} @2 BKSEL=1 @3", chip=chip) == ["never-latched"]


@pytest.mark.parametrize(("last", "expected"), [(600, []), (601, ["never-latched"])])
def test_a_register_that_is_put_back_as_it_was_found_needs_no_latch(last, expected):
    lines = "@0", read(0, 600), write(0, 700), read(0, 700), write(0, last), "@1"
    assert rules(*lines, chip="BUF08832") == expected


@pytest.mark.parametrize("chip", ["BUF08821", "BUF08630"])
def test_a_bank_may_be_filled_with_no_latch_for_bksel_to_select_later(chip):
    assert alarms(f"@0 BKSEL=1 @2ms {write(0, 900)} @3ms BKSEL=0 @1", chip=chip) == []
