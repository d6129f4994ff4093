"""A code that its output cannot follow is a fault once it is latched."""

import pytest

from tests.ti_buf.core.traces import GCR, check, read, write

PATTERNS = [(0, 0x155, "half-supply-range"), (0x12, 0x3FF, "vcom-range"), (0x1C, 0x55, "gain-invalid")]


def found(*lines):
    findings = check("BKSEL=0", *lines, chip="BUF08630").findings
    return [(each.rule, each.severity == "note") for each in findings if each.rule != "never-latched"]


@pytest.mark.parametrize(("pointer", "code", "rule"), PATTERNS)
@pytest.mark.parametrize("then", [write(0x80), GCR, "VSD=0"], ids=["acquire", "reset", "power-off"])
def test_a_test_pattern_that_is_dropped_is_a_note(pointer, code, rule, then):
    assert found(write(pointer, code), then) == [(rule, True)]


def test_a_test_pattern_that_is_replaced_is_a_note():
    assert found(write(0, 0x155), read(0, 0x155), write(0, 0x8300)) == [("half-supply-range", True)]


@pytest.mark.parametrize(("pointer", "code", "rule"), PATTERNS)
@pytest.mark.parametrize("then", ["", write(1, 0x8300), f"{write(1, 0x8300)} {GCR}"])
def test_a_code_that_is_latched_or_left_staged_is_a_fault(pointer, code, rule, then):
    assert found(write(pointer, code), then) == [(rule, False)]


@pytest.mark.parametrize(
    ("before", "after", "rule"), [(700, 1023, "vcom-range"), (1023, 900, "vcom-clamped")]
)
def test_vcom_is_judged_behind_the_limit_that_is_latched_with_it(before, after, rule):
    assert found(GCR, read(0x1E, before, 0), write(0x12, 1000), write(0x1E, after, 0x8000)) == [(rule, False)]
