"""VCOM against its limits: "Programmable VCOM Limits" of BUF08832."""

import pytest

from tests.ti_buf.core.traces import GCR, alarms, check, device, read, rules, write

CHIP = "BUF08832"
LIMITS = write(0x1E, 600, 0x8000 | 400)


def vcom(code):
    return write(0x12, 0x8000 | code)


def limit(pointer, code):
    return write(pointer, 0x8000 | code)


def burn(pointer, code):
    return write(pointer, 0x4000 | code)


@pytest.mark.parametrize(
    ("lines", "rule", "cause_line"),
    [
        ((limit(0x1E, 600), limit(0x1F, 400), vcom(601)), "vcom-clamped", 1),
        ((limit(0x1E, 600), limit(0x1F, 400), vcom(399)), "vcom-clamped", 2),
        ((limit(0x1E, 600), vcom(500), limit(0x1F, 501)), "vcom-clamped", 2),
        ((limit(0x1E, 400), limit(0x1F, 401), vcom(500)), "vcom-limits-inverted", 1),
        ((burn(0x1E, 400), "", burn(0x1F, 401)), "vcom-limits-inverted", 1),
        (("", burn(0x1F, 401), burn(0x1E, 400)), "vcom-limits-inverted", 2),
        ((vcom(700), read(0x12, 600), read(0x1E, 600)), "vcom-clamped", 1),
    ],
)
def test_a_finding_points_to_the_other_value(lines, rule, cause_line):
    (finding,) = check(*lines, chip=CHIP).findings
    assert (finding.rule, finding.line, finding.cause.line) == (rule, 3, cause_line)


def test_a_clamp_is_reported_when_it_begins_and_not_at_each_latch():
    lines = LIMITS, vcom(700), write(0, 0x8100), limit(0x1F, 300)
    assert rules(*lines, chip=CHIP) == ["vcom-clamped"]


@pytest.mark.parametrize("code", [400, 600])
def test_a_code_at_a_limit_passes(code):
    assert rules(LIMITS, vcom(code), read(0x12, code), chip=CHIP) == []


@pytest.mark.parametrize("between", [GCR, write(0x80), limit(0x1E, 900)])
def test_inverted_limits_that_do_not_last_are_no_fault(between):
    assert rules(write(0x1E, 300, 0x8000 | 400), between, chip=CHIP, blank=True) == []


@pytest.mark.parametrize(
    ("lines", "output", "register"),
    [
        ((GCR, read(0x1E, 600, 400), read(0x12, 500)), 500, 500),
        ((GCR, read(0x1E, 600, 400), read(0x12, 600)), 600, None),
        ((GCR, read(0x1E, 400, 600), read(0x12, 600)), 600, 600),
        ((GCR, read(0x12, 500)), 500, None),
        ((GCR, read(0x12, 500), limit(0x1E, 900)), None, None),
        ((read(0x12, 500),), None, None),
        ((LIMITS, vcom(700), read(0x12, 600)), 600, 700),
    ],
)
def test_a_read_gives_the_output_and_the_register_only_if_it_is_no_limit(lines, output, register):
    state = device(*lines, chip=CHIP)
    assert (state.outputs["VCOM"], state.selected.channels["VCOM"].register) == (output, register)


@pytest.mark.parametrize(("code", "found"), [(700, []), (600, []), (599, ["readback-mismatch"])])
def test_a_staged_vcom_may_read_back_with_or_without_its_limits(code, found):
    lines = LIMITS, write(0x12, 700), read(0x12, code), vcom(500)
    assert rules(*lines, chip=CHIP) == found


def test_a_read_beyond_a_known_limit_is_reported_once_and_the_limits_are_forgotten():
    lines = LIMITS, vcom(500), read(0x12, 700), read(0x12, 700)
    assert rules(*lines, chip=CHIP) == ["readback-mismatch"]
    assert device(*lines, chip=CHIP).latched["VCOM_HIGH"] is None


@pytest.mark.parametrize(("code", "cause_line"), [(601, 2), (399, 3)])
def test_a_read_beyond_a_limit_points_to_that_limit(code, cause_line):
    (finding,) = check(GCR, read(0x1E, 600), read(0x1F, 400), read(0x12, code), chip=CHIP).findings
    assert finding.cause.line == cause_line


@pytest.mark.parametrize(("code", "right"), [(0x005, True), (0x185, True), (0x085, False), (0x186, False)])
def test_buf08821b_reads_back_vcom_with_or_without_its_fixed_bits(code, right):
    assert ("readback-mismatch" not in rules(vcom(0x005), read(0x12, code), chip="BUF08821B")) is right


def test_buf08821b_keeps_seven_bits_of_vcom():
    outputs = [device(vcom(code), chip="BUF08821B").outputs["VCOM"] for code in (0, 0x3FF, 0x255)]
    assert outputs == [384, 511, 0x1D5]


@pytest.mark.parametrize(
    ("limits", "found"),
    [
        ((961, 0), ["vcom-range", "vcom-clamped"]),
        ((960, 0), ["vcom-clamped"]),
        ((0, 1), ["vcom-range", "vcom-limits-inverted"]),
    ],
)
def test_a_limit_that_keeps_vcom_in_its_range_is_the_only_finding(limits, found):
    assert rules(write(0x1E, *limits), vcom(1000), chip=CHIP) == found


@pytest.mark.parametrize(("ahead", "lacking"), [("", True), (write(0x1E, 900), True), (LIMITS, False)])
def test_the_limits_are_lacking_until_both_are_known(ahead, lacking):
    unchecked = check(ahead, vcom(500), chip=CHIP).unchecked
    assert any("vcom-clamped" in entry.rules for entry in unchecked) is lacking


def test_a_finding_says_so_if_only_later_reads_prove_it():
    (at_once,) = check(LIMITS, vcom(500), read(0x12, 501), chip=CHIP).findings
    (later,) = check(vcom(600), read(0x12, 500), vcom(550), read(0x12, 550), chip=CHIP).findings
    assert ["later reads" in each.message for each in (at_once, later)] == [False, True]


OLD_WINDOW = write(0x80), read(0x1E, 640, 544)


@pytest.mark.parametrize(
    ("then", "found"),
    [
        (write(0x1F, 0x4180), []),
        ("", ["vcom-limits-inverted"]),
        (f"{GCR} {write(0x1F, 0x4180)}", ["vcom-limits-inverted"]),
        ("LOST", []),
    ],
    ids=["the other follows", "the capture ends", "a reset comes first", "data is lost"],
)
def test_burning_a_lower_window_passes_the_old_low_limit(then, found):
    assert alarms(*OLD_WINDOW, write(0x1E, 0x4200), then, chip="BUF08832") == found


@pytest.mark.parametrize(
    ("code", "then", "found"),
    [(512, GCR, []), (513, GCR, ["vcom-clamped"]), (513, f"{write(0x1E, 0x4300)} {GCR}", [])],
)
def test_a_burned_limit_holds_a_burned_vcom_though_its_register_was_opened(code, then, found):
    lines = write(0x1E, 0x4200), write(0x1E, 0x83FF), write(0x12, 0x4000 | code), then
    assert alarms(*lines, chip="BUF08832", blank=True) == found


def test_a_failed_burn_is_blamed_and_not_the_later_read_that_proves_it():
    lines = write(0x12, 0x42F4), write(0x52), read(0x12, 512), write(0x12, 0x833A), read(0x12, 600)
    assert [(f.rule, f.line) for f in check(*lines, chip="BUF08832").findings] == [("readback-mismatch", 3)]


LIMITS_READ, PAST_THEM, HELD = read(0x1E, 600, 400), write(0x12, 0x4000 | 700), read(0x12, 600)


@pytest.mark.parametrize(
    "lines",
    [
        (PAST_THEM, GCR, LIMITS_READ),
        (PAST_THEM, GCR, LIMITS_READ, HELD, HELD, LIMITS_READ),
        (PAST_THEM, write(0x80), HELD, LIMITS_READ, HELD),
        (write(0x12, 0x8000 | 700), LIMITS_READ, HELD),
        (LIMITS_READ, PAST_THEM, HELD),
        (LIMITS_READ, PAST_THEM, write(0x52), HELD, LIMITS_READ),
        (write(0x80), LIMITS_READ, PAST_THEM, GCR, HELD),
    ],
)
def test_a_clamp_is_reported_once_in_whichever_order_the_reads_show_it(lines):
    assert rules(*lines, chip="BUF08832") == ["vcom-clamped"]


def test_a_clamp_that_the_capture_did_not_bring_about_is_no_finding():
    assert rules(write(0x80), LIMITS_READ, HELD, chip="BUF08832") == []


def test_the_first_latch_of_a_capture_is_no_write_of_vcom():
    assert rules(read(0x1E, 700, 600), write(0x1E, 0x8000 | 500, 0x8000 | 400), chip="BUF08832") == []


def test_a_later_read_may_show_that_a_burn_inverted_the_limits():
    lines = write(0x1E, 0x4000 | 400), write(0x80), read(0x1E, 400, 600)
    assert alarms(*lines, *lines[1:], chip="BUF08832") == ["vcom-limits-inverted"]


@pytest.mark.parametrize("lines", [[read(0x1E, 100, 200)], [read(0x12, 600), read(0x1E, 100)]])
def test_old_limits_that_are_inverted_hold_nothing(lines):
    assert rules(write(0x12, 0x8000 | 600), *lines, chip="BUF08832") == []


@pytest.mark.parametrize(
    "opened", [write(0x1E, 1023, 0x8000), f"{write(0x1E, 0x4258)} {write(0x1F, 0x4190)} {write(0x80)}"]
)
def test_new_limits_show_why_a_burn_read_back_otherwise(opened):
    lines = write(0x12, 0x41C2), write(0x80), read(0x12, 512), opened
    for code, found in ((512, [("readback-mismatch", "error")]), (450, [("vcom-clamped", "warning")])):
        findings = check(*lines, read(0x12, code), read(0x12, code), chip="BUF08832").findings
        assert [(each.rule, each.severity) for each in findings] == found


@pytest.mark.parametrize("order", [(0, 1), (1, 0)], ids=["VCOM first", "the limits first"])
def test_a_vcom_between_its_limits_is_the_cells_value(order):
    reads = read(0x12, 500), LIMITS_READ
    assert rules(write(0x80), *(reads[each] for each in order), write(0x12, 0x41F4), chip="BUF08832") == [
        "otp-redundant"
    ]


@pytest.mark.parametrize(("off", "found"), [("50ms", []), ("500ms", ["vcom-clamped"])])
def test_a_limit_that_holds_vcom_for_long_is_reported_at_power_off(off, found):
    assert alarms(f"@0 VSD=1 @1ms {write(0x1E, 0x41E0)} @{off} VSD=0", chip="BUF08832", blank=True) == found


def test_a_doubtful_burn_on_one_board_of_a_line_is_noted_though_another_follows():
    first = "VSD=1", write(0x12, 0x41C2), write(0x80), read(0x12, 512), "VSD=0 VSD=1 S 74W+ P"
    report = check(*first, chip="BUF08832", new_chip_at_power_on=True)
    assert [(each.rule, each.severity) for each in report.findings] == [("readback-mismatch", "note")]
    assert any("readback-mismatch" in each.rules for each in report.unchecked)


@pytest.mark.parametrize("between", ["", GCR])
def test_the_window_may_be_burned_again_in_one_capture(between):
    windows = (
        f"{write(0x1E, 0x4000 | high)} {write(0x1F, 0x4000 | low)}" for high, low in ((640, 544), (384, 256))
    )
    assert alarms(f" {between} ".join(windows), chip="BUF08832") == []


@pytest.mark.parametrize(("seen", "severity"), [("", "note"), (read(0x12, 384), "warning")])
def test_a_burned_limit_that_holds_a_blank_vcom_outlasts_the_power(seen, severity):
    findings = check("VSD=1", write(0x1E, 0x4000 | 384), seen, "VSD=0", chip="BUF08832", blank=True).findings
    assert [(each.rule, each.severity) for each in findings] == [("vcom-clamped", severity)]


def test_a_verified_burn_that_reads_otherwise_after_a_reset_is_held_by_a_limit():
    verified = write(0x1E, 1023, 0x8000), write(0x12, 0x4000 | 320), write(0x52), read(0x12, 320)
    assert alarms(*verified, GCR, read(0x12, 544), chip="BUF08832") == ["vcom-clamped"]


@pytest.mark.parametrize(("code", "out1"), [(500, None), (510, 800)], ids=["its OTP", "a limit"])
def test_a_vcom_that_is_back_at_its_otp_suggests_lost_power(code, out1):
    lines = write(0x12, 0x41F4), write(0x12, 0x8208), write(0, 0x8320), read(0x12, code)
    report = check(*lines, chip="BUF08832")
    assert (report.findings, report.device().outputs["OUT1"]) == ((), out1)
    assert rules(*lines, read(0x1E, 1023, 0), chip="BUF08832") == ["readback-mismatch"]


@pytest.mark.parametrize(("code", "otp"), [(384, None), (385, 385)])
def test_a_buf08821b_that_reads_as_its_blank_code_would_may_be_blank(code, otp):
    state = device(write(0x52), read(0x12, code), chip="BUF08821B")
    assert (state.outputs["VCOM"], state.selected.channels["VCOM"].otp) == (code, otp)


def test_a_vcom_that_reads_right_once_a_limit_is_widened_was_held():
    lines = write(0x12, 0x8000 | 700), read(0x12, 600), write(0x1E, 0x83FF), read(0x12, 700)
    assert rules(*lines, read(0x12, 700), chip="BUF08832") == ["vcom-clamped"]


@pytest.mark.parametrize(("times", "severity"), [(1, "note"), (2, "warning")])
def test_a_second_burn_that_does_not_read_back_is_a_fault_whatever_the_limits(times, severity):
    lines = [write(0x12, 0x41E0), write(0x80), read(0x12, 512)] * times
    assert [(each.rule, each.severity) for each in check(*lines, chip="BUF08832").findings] == [
        ("readback-mismatch", severity)
    ]


@pytest.mark.parametrize(("before", "severity"), [(480, "error"), (600, "note")])
def test_the_read_ahead_of_a_burn_may_rule_out_the_limit_that_would_explain_its_failure(before, severity):
    lines = write(0x52), read(0x12, before), write(0x12, 0x41F4), write(0x52), read(0x12, 512)
    assert [(each.rule, each.severity) for each in check(*lines, chip="BUF08832").findings] == [
        ("readback-mismatch", severity)
    ]


@pytest.mark.parametrize(("high", "expected"), [(1023, ["readback-mismatch"]), (512, ["vcom-clamped"])])
def test_limits_that_are_read_after_work_on_the_other_bank_settle_a_doubtful_burn(high, expected):
    failed = "BKSEL=0", write(0x12, 0x4258), write(0x80), read(0x12, 512)
    other_bank = "BKSEL=1", write(0x12, 0x41A4), write(0x80), read(0x12, 420)
    assert (
        alarms(*failed, *other_bank, "BKSEL=0", write(0x80), read(0x1E, high, 0), chip="BUF08832") == expected
    )


@pytest.mark.parametrize("chip", ["BUF08832", "BUF08630"])
@pytest.mark.parametrize("then", ["BKSEL=1", write(0x80), write(0x5E), "S 48W+ P LOST"])
@pytest.mark.parametrize(("time", "expected"), [("5", ["vcom-limits-inverted"]), ("5ms", [])])
def test_limits_that_stay_inverted_are_reported_before_the_model_loses_them(chip, then, time, expected):
    assert alarms("@0 BKSEL=0 @1ms", write(0x1E, 350, 0x8000 | 450), f"@{time} {then}", chip=chip) == expected


@pytest.mark.parametrize(
    "between",
    [f"{write(0x12, 0x81D0)} {read(0x12, 0x1D0)} {GCR}", f"BKSEL=1 {read(0x12, 0x1D0)} BKSEL=0"],
    ids=["a write", "the other bank"],
)
@pytest.mark.parametrize(("code", "expected"), [(0x1C0, []), (512, ["readback-mismatch"])])
def test_vcom_must_load_the_same_from_otp_whatever_was_read_between(between, code, expected):
    lines = "BKSEL=0", GCR, read(0x12, 0x1C0), between, read(0x12, code), read(0x12, code)
    assert alarms(*lines, chip="BUF08832") == expected


@pytest.mark.parametrize(
    ("limits", "code", "expected"),
    [((640, 256), 640, ["vcom-clamped"]), ((1000, 800), 800, ["vcom-clamped"]), ((800, 256), 768, [])],
)
def test_a_new_limit_that_moves_an_unknown_vcom_is_reported(limits, code, expected):
    lines = (
        GCR,
        read(0x12, 768),
        write(0x1E, limits[0], 0x8000 | limits[1]),
        read(0x12, code),
        read(0x12, code),
    )
    assert alarms(*lines, chip="BUF08832") == expected


def test_a_vcom_that_is_put_back_as_it_read_needs_no_latch():
    lines = (
        "@0",
        GCR,
        "@2ms",
        read(0x12, 448),
        "@3ms",
        write(0x12, 341),
        read(0x12, 341),
        write(0x12, 448),
        "@1",
    )
    assert rules(*lines, chip="BUF08832") == []


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ((read(0x12, 400), write(0x1E, 0x8000 | 200)), ["vcom-clamped"]),
        ((read(0x12, 400), write(0x1F, 0x4000 | 500)), ["vcom-clamped"]),
        ((read(0x12, 400), write(0x1E, 0x8000 | 400)), []),
        ((read(0x12, 400), write(0x1E, 300, 0x8000 | 100)), []),
        ((write(0x1E, 0x8000 | 200), read(0x12, 300)), ["vcom-limits-inverted"]),
    ],
)
def test_one_new_limit_is_judged_against_what_an_unknown_vcom_reads(lines, expected):
    timed = (f"@{5 * number + 5}ms {line}" for number, line in enumerate(lines))
    assert alarms("@0", GCR, *timed, "@1", chip="BUF08832") == expected


@pytest.mark.parametrize(("low", "expected"), [(961, ["vcom-range"]), (960, [])])
def test_a_low_limit_must_leave_vcom_a_code_at_which_it_works(low, expected):
    assert rules("@0", write(0x1E, 1023, 0x8000 | low), "@1", chip="BUF08832") == expected


@pytest.mark.parametrize("load", [write(0x80), GCR])
@pytest.mark.parametrize(("code", "expected"), [(600, ["vcom-clamped"]), (512, [])])
def test_a_burned_vcom_that_reads_as_a_limit_which_was_read_before_the_load_is_clamped(load, code, expected):
    assert (
        alarms(read(0x1E, 600, 400), write(0x12, 0x42BC), load, read(0x12, code), chip="BUF08832") == expected
    )
