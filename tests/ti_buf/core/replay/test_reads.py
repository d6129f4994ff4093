"""A read may end after the high byte of a word, which still shows D9-D8."""

import pytest

from tests.ti_buf.core.traces import GCR, check, device, read, rules, write

CHIP = {"chip": "BUF08832"}


def high_byte(pointer, *data):
    return f"S 74W+ {pointer:02X}+ Sr 74R+ {'+ '.join(f'{byte:02X}' for byte in data)}- P"


@pytest.mark.parametrize(("byte", "wrong"), [(0x03, False), (0xFF, False), (0x02, True), (0xFC, True)])
def test_only_d9_and_d8_are_compared(byte, wrong):
    assert rules(write(0, 0x8355), high_byte(0, byte), **CHIP) == ["readback-mismatch"] * wrong


def test_the_last_byte_of_a_longer_read_is_compared_too():
    assert rules(write(0, 0x0355, 0x8100), high_byte(0, 3, 0x55, 2), **CHIP) == ["readback-mismatch"]


def test_a_burn_that_it_contradicts_is_unknown():
    state = device(write(0, 0x4355), write(0x40), high_byte(0, 2), **CHIP)
    cell = state.selected.channels["OUT1"]
    assert (state.outputs["OUT1"], cell.register, cell.otp) == (None, None, None)


@pytest.mark.parametrize(
    ("limits", "wrong"), [("", False), (write(0x1E, 500, 0), False), (write(0x1E, 1023, 0), True)]
)
def test_a_limit_may_explain_the_high_byte_of_vcom(limits, wrong):
    assert ("readback-mismatch" in rules(limits, write(0x12, 0x8300), high_byte(0x12, 1), **CHIP)) == wrong


def test_the_gain_has_nothing_in_its_high_byte():
    assert rules(write(0x1C, 0x8001), high_byte(0x1C, 3), chip="BUF08630") == []


def test_a_read_during_an_acquire_shows_nothing():
    assert rules(f"@0 {write(0, 0x4355)} @1ms {write(0x80)} @1.1ms {high_byte(0, 2)}", **CHIP) == []


@pytest.mark.parametrize(("byte", "found"), [(0x22, []), (0x21, ["die-id-mismatch"])])
def test_half_a_die_id_can_be_the_wrong_one(byte, found):
    assert rules(high_byte(0x3D, byte), **CHIP) == found


@pytest.mark.parametrize(
    ("limits", "vcom", "code"),
    [((1023, 0), f"{write(0x12, 0x42BC)} {write(0x52)}", 600), ((600, 400), write(0x12, 0x82BC), 700)],
)
def test_a_vcom_that_the_limits_in_otp_explain_suggests_lost_power(limits, vcom, code):
    lines = write(0x1E, *limits), write(0, 0x8384), vcom, read(0x12, code)
    assert device(*lines, chip="BUF08832").outputs["OUT1"] is None


def test_a_mismatch_gives_the_code_that_was_sent_and_what_its_limits_make_of_it():
    findings = check(write(0x1E, 600, 400), write(0x12, 0x82BC), read(0x12, 700), chip="BUF08832").findings
    assert any("the write gave it 700, which its limits make 600" in each.message for each in findings)


@pytest.mark.parametrize(
    ("reads", "rule"),
    [
        (read(0, 100, 200), "half-supply-range"),
        (read(0x1C, 3), "gain-invalid"),
        (read(0x1E, 300, 600), "vcom-limits-inverted"),
        (f"{read(0x1E, 1023, 0)} {read(0x12, 1000)}", "vcom-range"),
    ],
)
def test_a_bad_code_that_was_burned_before_the_capture_is_one_note(reads, rule):
    findings = check(GCR, reads, reads, chip="BUF08630").findings
    assert [(each.rule, each.severity) for each in findings] == [(rule, "note")]
