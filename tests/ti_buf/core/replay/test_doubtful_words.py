"""A read shows whether a word arrived that the chip may have been too busy for."""

import pytest

from tests.ti_buf.core.traces import GCR, alarms, check, device, read, rules, write

SET, BURN, ACQUIRE = write(0, 0x8300), write(0, 0x4300), write(0x40)
# Waits that the data sheets leave open: BUF08832's reset, and BUF08630's BKSEL edge.
DOUBTS = pytest.mark.parametrize(("chip", "doubt"), [("BUF08832", GCR), ("BUF08630", "BKSEL=1")])


@DOUBTS
@pytest.mark.parametrize(("code", "found"), [(768, []), (512, ["readback-mismatch"])])
@pytest.mark.parametrize("sent", [SET, f"{BURN} @3ms {ACQUIRE}"], ids=["write", "burn"])
def test_a_word_that_is_lost_in_an_unstated_wait_is_a_finding(chip, doubt, sent, code, found):
    assert rules(f"@0 BKSEL=0 @1ms {doubt} @1.1ms {sent} @5ms {read(0, code)}", chip=chip) == found


@DOUBTS
def test_such_a_word_is_not_claimed_without_a_read(chip, doubt):
    cell = device(f"@0 BKSEL=0 @1ms {doubt} @1.1ms {BURN}", chip=chip).selected.channels["OUT1"]
    assert (cell.register, cell.otp) == (None, None)


def test_a_wait_that_has_its_finding_gets_no_second():
    assert rules(f"@0 {GCR} @100us {SET} @5ms {read(0, 512)}", chip="BUF08821") == ["reset-busy"]


def test_with_no_part_named_such_a_word_is_lost_on_each():
    lines = f"@0 {read(0x3F, 0)} @1ms {GCR} @1.1ms {SET} @5ms {read(0, 512)}"
    assert alarms(lines) == ["fault-in-every-case"]


@pytest.mark.parametrize(("code", "found"), [(498, []), (512, ["readback-mismatch"])])
def test_a_doubtful_vcom_is_judged_behind_its_limits(code, found):
    lines = f"@0 {GCR} @100us {write(0x12, 0x81F2)} @5ms {read(0x12, code)}"
    assert rules(lines, chip="BUF08832", blank=True) == found


@pytest.mark.parametrize(("code", "found"), [(768, []), (512, ["readback-mismatch"])])
def test_a_burn_that_bksel_cuts_into_is_still_expected_in_its_bank(code, found):
    lines = f"@0 BKSEL=0 @1ms {BURN} @1.1ms BKSEL=1 @3ms BKSEL=0 @5ms {ACQUIRE} @6ms {read(0, code)}"
    assert alarms(lines, chip="BUF08821") == found


@pytest.mark.parametrize(("code", "wrong"), [(768, False), (512, False), (600, True)])
def test_after_two_bksel_edges_a_buf08630_holds_the_write_or_its_otp(code, wrong):
    lines = f"@0 BKSEL=0 @1ms {SET} @2ms BKSEL=1 @4ms BKSEL=0 @6ms {read(0, code)}"
    messages = [finding.message for finding in check(lines, chip="BUF08630", blank=True).findings]
    assert messages == ["OUT1 reads 600, but it should hold 768 or 512"] * wrong
