"""The boards of a production line: chips that never answer, and parts that differ."""

import pytest

from tests.ti_buf.core.traces import alarms, check, read, rules, write

LINE = {"chip": "BUF08832", "new_chip_at_power_on": True}
GOOD, POLL = write(0, 0x8300), "S 74W- P"


def boards(*traffic):
    return "@0 VSD=0 " + " ".join(
        f"@{10 * n + 1} VSD=1 @{10 * n + 2} {each} @{10 * n + 3} VSD=0" for n, each in enumerate(traffic)
    )


@pytest.mark.parametrize("place", range(3))
@pytest.mark.parametrize("dead", [f"{POLL} {POLL}", "S 74W- 00- 83- 00- P"], ids=["polled", "written"])
def test_a_board_that_never_answers_has_one_finding(place, dead):
    traffic = [GOOD, GOOD]
    assert rules(boards(*traffic[:place], dead, *traffic[place:]), **LINE) == ["address-nack"]


@pytest.mark.parametrize(
    "second",
    [f"{POLL} {GOOD}", f"{POLL} {write(0, 0x8300, to=0x75)}", ""],
    ids=["late", "at 0x75", "not asked"],
)
def test_a_board_that_answers_or_is_not_asked_has_none(second):
    assert rules(boards(GOOD, second, GOOD), **LINE) == []


OTHER = write(0, 0x8300, to=0x75)


@pytest.mark.parametrize("place", range(3))
def test_one_of_two_chips_on_a_board_never_answers(place):
    traffic = [f"{GOOD} {OTHER}"] * 2
    assert rules(boards(*traffic[:place], f"{POLL} {OTHER}", *traffic[place:]), **LINE) == ["address-nack"]


@pytest.mark.parametrize(("end", "expected"), [("@12.05", []), ("@13", ["address-nack"])])
def test_the_last_board_never_answers_and_stays_on(end, expected):
    assert rules(boards(GOOD), f"@11 VSD=1 @12 {POLL} {end}", **LINE) == expected


@pytest.mark.parametrize("chip", [None, "BUF08821"])
def test_a_line_may_mix_parts(chip):
    b_part, a_part = (
        f"{read(0x3D, 0x227D)} {write(0x12, 0x81C0)}",
        f"{read(0x3D, 0x2275)} {write(0x12, 0x8258)}",
    )
    assert alarms(boards(b_part, a_part), chip=chip, new_chip_at_power_on=True) == []
    assert alarms(boards(b_part, a_part), chip="BUF08821B", new_chip_at_power_on=True)[0] == "die-id-mismatch"


def test_each_board_of_a_mixed_line_is_judged_by_its_own_die_id():
    traffic = (f"{read(0x3D, die_id)} {write(0, 0x8100)}" for die_id in (0x2280, 0x21B6, 0x2280))
    findings = check(boards(*traffic), new_chip_at_power_on=True).findings
    assert [(each.rule, each.severity, each.time) for each in findings] == [
        ("half-supply-range", "warning", None)
    ]


def test_faults_on_different_parts_and_different_boards_are_no_fault_in_every_case():
    limit, nine_words = write(0x1E, 0x8320), f"{write(0, *[512] * 8, 0x81F2)} {read(0, *[512] * 8, 498)}"
    assert alarms(boards(limit, nine_words), new_chip_at_power_on=True) == []
    assert "fault-in-every-case" in alarms(boards(f"{limit} {nine_words}"), new_chip_at_power_on=True)


def test_a_relative_on_the_first_board_hides_no_fault_on_the_next():
    ours = f"{read(0x3D, 0x2280)} {GOOD} {read(0, 7)}"
    assert "readback-mismatch" in alarms(boards(read(0x3D, 0x5925), ours), new_chip_at_power_on=True)
