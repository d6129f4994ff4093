"""A chip that NACKs its address around a reset or a loss of power."""

import pytest

from tests.ti_buf.core.traces import GCR, check, rules, write

GOOD, POLL = write(0, 0x8300), "S 74W- P"


@pytest.mark.parametrize(("sent", "severity"), [("00- 83- 00-", "error"), ("00 83 00", "note")])
def test_a_write_that_is_nacked_in_a_reset_is_lost_though_no_ack_follows(sent, severity):
    findings = check(f"@0 {GOOD} @1ms {GCR} @1.1ms S 74W- {sent} P", chip="BUF08832").findings
    assert [(each.rule, each.severity) for each in findings] == [("address-nack", severity)]


@pytest.mark.parametrize(
    ("sent", "then", "wrong"),
    [
        (POLL, "@200.5ms VSD=0", False),
        (POLL, "@301ms VSD=0", True),
        (POLL, "@200.2ms S 74W+ P @200.5ms VSD=0", True),
        (POLL, "", True),
        ("S 74W- 00- 83- 00- P", "@200.5ms VSD=0", True),
    ],
)
def test_a_poll_may_be_nacked_just_before_vsd_is_seen_to_fall(sent, then, wrong):
    assert rules(f"@0 VSD=1 @1ms {GOOD} @200ms {sent} {then}", chip="BUF08832") == ["address-nack"] * wrong


@pytest.mark.parametrize("reset", [GCR, "VSD=0 VSD=1"])
@pytest.mark.parametrize(("then", "expected"), [(GOOD, []), ("", ["address-nack"])])
def test_with_no_times_a_host_may_poll_for_the_end_of_a_reset(reset, then, expected):
    assert rules("VSD=1", GOOD, reset, POLL, POLL, then, chip="BUF08630") == expected
