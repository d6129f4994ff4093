"""What MaxBank shows of the burns before it and after it: "MaxBank" and Table 3."""

import pytest

from tests.ti_buf.core.traces import alarms, device, read, rules, write

CHIP = {"chip": "BUF08821A"}
POINTERS = (*range(8), 0x12)


def most_used(burns):
    return f"{write(0x80)} {read(0x3F, burns - 1)}"


def burn(*pointers, code=600):
    return " ".join(write(pointer, 0x4000 | code) for pointer in pointers)


@pytest.mark.parametrize(
    ("used", "found"), [(12, []), (13, ["otp-low"]), (15, ["otp-low"]), (16, ["otp-exhausted"])]
)
@pytest.mark.parametrize("chip", ["BUF08821A", "BUF08832"])
def test_a_burn_of_every_output_is_a_burn_of_the_most_used_one(chip, used, found):
    assert rules(most_used(used), burn(*POINTERS), chip=chip) == found
    assert rules(most_used(used), burn(*POINTERS[1:]), chip=chip) == []


def test_a_channel_with_a_lower_count_of_its_own_is_not_the_most_used():
    lines = most_used(16), write(0x40), read(0x3F, 2), burn(*POINTERS[1:])
    assert rules(*lines, **CHIP) == ["otp-exhausted"]


@pytest.mark.parametrize(("used", "otp"), [(15, 600), (16, None)])
def test_a_burn_of_a_channel_that_may_be_used_up_is_not_known_to_be_stored(used, otp):
    assert device(most_used(used), burn(0), **CHIP).selected.channels["OUT1"].otp == otp


@pytest.mark.parametrize(
    ("burned", "then", "wrong"),
    [((), 5, False), ((), 4, True), (POINTERS, 6, False), (POINTERS, 5, True), ((0,), 5, False)],
)
def test_the_most_used_count_never_falls_and_rises_with_a_burn_of_all(burned, then, wrong):
    assert rules(most_used(5), burn(*burned), most_used(then), **CHIP) == ["readback-mismatch"] * wrong


@pytest.mark.parametrize(("burned", "used", "low"), [((0,), 13, False), ((0,), 14, True), ((1,), 14, False)])
def test_a_count_that_is_read_after_a_burn_shows_that_it_left_few(burned, used, low):
    assert rules(burn(*burned), write(0x40), read(0x3F, used - 1), **CHIP) == ["otp-low"] * low


def test_a_burn_that_was_warned_of_is_not_warned_of_again():
    count = f"{write(0x40)} {read(0x3F, 12)}", burn(0), f"{write(0x40)} {read(0x3F, 13)}"
    assert rules(*count, **CHIP) == ["otp-low"]


def test_a_repeated_burn_is_wasted_whether_or_not_the_channel_was_used_up():
    assert rules(most_used(16), burn(0, 0), **CHIP) == ["otp-redundant"]


@pytest.mark.parametrize(("last", "expected"), [(4, []), (1, ["readback-mismatch"])])
def test_some_channel_must_have_the_count_of_the_most_used_one(last, expected):
    gammas = [f"{write(0x40 | pointer)} {read(0x3F, 1)}" for pointer in range(8)]
    assert (
        alarms(write(0x80), read(0x3F, 4), *gammas, write(0x52), read(0x3F, last), chip="BUF08821A")
        == expected
    )


def test_maxbank_that_changes_with_no_acquire_erases_no_count():
    lines = write(0x52), read(0x3F, 15), write(0, 0x8384), read(0x3F, 0), write(0x12, 0x41C2)
    assert rules(*lines, chip="BUF08821A") == ["readback-mismatch", "otp-exhausted"]
    assert device(*lines, chip="BUF08821A").outputs["OUT1"] is None


@pytest.mark.parametrize("acquire", [0x40, 0x80])
@pytest.mark.parametrize(
    ("code", "verified", "stored"), [(15, "", None), (14, "", 600), (15, read(0, 600), 600)]
)
def test_a_count_of_16_leaves_open_whether_the_last_burn_was_stored(acquire, code, verified, stored):
    state = device(write(0, 0x4258), write(acquire), verified, read(0x3F, code), chip="BUF08821A")
    assert (state.selected.channels["OUT1"].otp, state.outputs["OUT1"]) == (stored, stored)


@pytest.mark.parametrize(
    ("between", "code", "expected"),
    [
        ("", 1, []),
        ("", 2, ["readback-mismatch"]),
        (write(0x1E, 0x43FF), 2, []),
        (write(0x1E, 0x43FF), 3, ["readback-mismatch"]),
    ],
)
def test_the_most_used_count_rises_only_with_a_burn_whether_or_not_the_limits_count(between, code, expected):
    assert (
        alarms(write(0x80), read(0x3F, 1), between, write(0x80), read(0x3F, code), chip="BUF08832")
        == expected
    )


@pytest.mark.parametrize(("code", "more"), [(15, ["otp-exhausted"]), (14, [])])
def test_a_stale_count_still_shows_that_a_burn_was_one_too_many(code, more):
    assert rules(write(0x40), write(0, 0x4258), read(0x3F, code), chip="BUF08821A") == [
        "maxbank-stale",
        *more,
    ]


@pytest.mark.parametrize(("count", "expected"), [(3, ["readback-mismatch"]), (4, [])])
def test_maxbank_shows_that_a_vcom_burn_which_does_not_read_back_has_failed(count, expected):
    lines = write(0x52), read(0x3F, 3), write(0x12, 0x41F4), write(0x52), read(0x12, 480), read(0x3F, count)
    assert alarms(*lines, chip="BUF08832") == expected
