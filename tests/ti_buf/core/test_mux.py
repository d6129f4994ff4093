"""Chips behind a PCA954x mux, named or not."""

import pytest

from tests.ti_buf.core.traces import GCR, alarms, check, device, events, mux, read, rules, write

TWO_CHIPS = mux(1), write(0, 0x8384), mux(2), write(0, 0x8320), mux(1)
BURN = write(0x12, 0x41F2)


def outputs(*lines, **options):
    return {state.mux_channel: state.outputs["OUT1"] for state in check(*lines, **options).devices}


@pytest.mark.parametrize("code", [900, 800], ids=["two chips", "one chip ahead of the mux"])
def test_a_read_that_either_wiring_explains_is_no_finding(code):
    report = check(*TWO_CHIPS, read(0, code))
    assert report.findings == ()
    assert "--mux 0x70" in report.notices[-1]
    assert [entry.rules for entry in report.unchecked if "--mux" in entry.remedy] == [("readback-mismatch",)]


def test_a_read_that_neither_wiring_explains_is_a_finding():
    assert rules(*TWO_CHIPS, read(0, 700)) == ["readback-mismatch"]


def test_a_fault_under_each_wiring_does_not_pass():
    assert alarms(*TWO_CHIPS, read(0, 900), mux(2), read(0, 900)) == ["readback-mismatch"]


def test_one_burn_on_each_channel_is_not_redundant():
    assert rules(mux(1), BURN, mux(2), BURN) == []
    assert rules(mux(1), BURN, mux(1), BURN) == ["otp-redundant"]


def test_an_empty_channel_may_nack():
    assert rules(mux(1), write(0, 0x8384), mux(2), "S 74W- P") == []


def test_two_parts_behind_a_mux_are_no_die_id_mismatch():
    assert rules(mux(1), read(0x3D, 0x2280), mux(2), read(0x3D, 0x21B6)) == []


def test_the_state_claims_only_what_both_wirings_give():
    assert device(*TWO_CHIPS, read(1, 700)).outputs["OUT1"] is None
    assert device(mux(1), write(0, 0x8384), mux(2), write(0, 0x8384)).outputs["OUT1"] == 900


@pytest.mark.parametrize(
    ("lines", "options"),
    [
        ((), {"mux": "none"}),
        (("S 70W+ 01+ 02+ P",), {}),
        ((mux(0), "S 74W+ P"), {}),
        ((mux(0), "S 74W+ P"), {"mux": 0x70}),
    ],
    ids=["stated", "no mux takes two bytes", "it answers with all closed", "the same with a stated mux"],
)
def test_with_no_mux_ahead_of_it_there_is_one_chip(lines, options):
    assert rules(*lines, *TWO_CHIPS, read(0, 900), **options) == ["readback-mismatch"]


def test_a_stated_mux_gives_each_channel_its_own_chip():
    assert outputs(*TWO_CHIPS, mux=0x70) == {"0x70:0": 900, "0x70:1": 800}
    (finding,) = check(*TWO_CHIPS, read(0, 800), mux=0x70).findings
    assert (finding.rule, finding.address, finding.mux_channel) == ("readback-mismatch", 0x74, "0x70:0")
    latches = [event for event in events(*TWO_CHIPS, mux=0x70) if event.kind == "latch"]
    assert [event.mux_channel for event in latches] == ["0x70:0", "0x70:1"]


@pytest.mark.parametrize(("first", "second"), [(0x04, 0x05), (0x08, 0x09)], ids=["PCA9544", "PCA9547"])
def test_a_mux_with_an_enable_bit_numbers_its_channels(first, second):
    lines = mux(first), write(0, 0x8384), mux(second), write(0, 0x8320)
    assert outputs(*lines, mux=0x70) == {"0x70:0": 900, "0x70:1": 800}


def test_a_write_to_several_channels_may_reach_each_chip():
    lines = *TWO_CHIPS, mux(4), write(0, 0x8300), mux(3), write(0, 0x8258)
    assert outputs(*lines, mux=0x70) == {"0x70:0": 600, "0x70:1": 600, "0x70:2": 768}
    assert rules(*lines, read(0, 0), mux(2), read(0, 512), mux=0x70) == ["readback-mismatch"]


def test_channels_that_are_only_open_together_may_share_a_chip():
    lines = mux(0x03), write(0, 0x8384), mux(0x12), write(0, 0x8320)
    assert outputs(*lines, mux=0x70) == {"0x70:0+1": None, "0x70:1+4": 800}


@pytest.mark.parametrize("options", [{}, {"mux": 0x70}])
@pytest.mark.parametrize("byte", [0, 2], ids=["all closed", "an empty channel"])
def test_data_that_is_sent_with_the_wrong_channel_open_is_lost(byte, options):
    assert rules(mux(1), write(0, 0x8384), mux(byte), "S 74W- 12- 41- F2- P", **options) == ["address-nack"]


def test_a_mux_switches_at_the_stop():
    lines = mux(1), write(0, 0x8384), "S 70W+ 02+ Sr 74W+ 00+ 82+ 80+ P", write(0, 0x8320)
    assert outputs(*lines, mux=0x70) == {"0x70:0": 640, "0x70:1": 800}


def test_an_smbus_driver_may_send_a_register_number_to_the_mux():
    lines = [line.replace("70W+", "70W+ 00+") for line in TWO_CHIPS]
    assert rules(*lines, read(0, 900)) == []


def test_a_pointer_write_does_not_make_a_buf_a_mux():
    report = check(write(0, 0x8384, to=0x75), read(2, 600), write(0, 0x8384, to=0x75), read(0, 1, to=0x75))
    assert ([f.severity for f in report.findings], "mux" in " ".join(report.notices)) == (["error"], False)


def test_a_general_call_resets_only_the_chips_on_open_channels():
    assert outputs(*TWO_CHIPS, GCR, mux=0x70, blank=True) == {"0x70:0": 512, "0x70:1": 800}


def test_after_a_gap_the_open_channel_is_unknown():
    lines = *TWO_CHIPS, "LOST", mux(2), write(0, 0x8320), "LOST", write(0, 0x8258), mux(2), read(0, 600)
    assert alarms(*lines, mux=0x70) == []


def test_a_mux_at_a_bufs_own_address_is_followed():
    lines = [
        line for byte, code in ((1, 900), (2, 800)) for line in (mux(byte, 0x75), write(0, 0x8000 | code))
    ]
    assert alarms(*lines, *lines, mux(1, 0x75), read(0, 900)) == []
    assert outputs(*lines, mux=0x75) == {"0x75:0": 900, "0x75:1": 800}


def test_the_part_is_claimed_only_if_both_wirings_give_it():
    assert device(mux(1), write(0x19, 0x8100), mux(2), write(0x85)).chip is None


def test_a_second_mux_that_is_not_stated_is_still_allowed_for():
    first, second = (mux(1), write(0, 0x8384), mux(0)), (mux(1, 0x71), write(0, 0x8320), mux(0, 0x71))
    assert rules(*first, *second, mux(1), read(0, 900), mux=0x70) == []
    assert rules(*first, *second, mux(1), read(0, 700), mux=0x70) == ["readback-mismatch"]


@pytest.mark.parametrize("options", [{}, {"mux": 0x70}])
def test_a_port_expander_on_another_channel_is_left_alone(options):
    assert rules(mux(1), write(0, 0x8384), mux(2), "S 74W+ 06+ 00+ P S 74W+ 02+ 55+ P", **options) == []


def test_two_die_ids_prove_the_mux():
    lines = mux(1), read(0x3D, 0x5927), mux(2), read(0x3D, 0x2280), write(0, 0x4258, 0x4258)
    assert [(f.rule, f.mux_channel) for f in check(*lines).findings] == [("otp-multi-word", "0x70:1")]


def test_a_read_of_the_mux_tells_the_open_channel():
    assert rules("S 70R+ 01- P", write(0, 0x8384), mux(1), read(0, 700), mux=0x70) == ["readback-mismatch"]


def test_a_broadcast_may_reach_a_chip_that_is_known_only_through_other_open_channels():
    lines = mux(0x02), write(0, 0x8384), mux(0x14), write(0, 0x8320), mux(0x0E), write(0, 0x8258)
    assert outputs(*lines, mux=0x70) == {"0x70:1": 600, "0x70:2+4": None}


def test_a_reset_through_another_channel_need_not_reach_the_chip():
    assert rules(mux(4), GCR, mux(2), read(0x10, 632), chip="BUF12840") == []
    assert rules(mux(1), write(0, 0x4384), write(0, 0x8320), mux(2), GCR, mux(1), read(0, 800)) == []


def test_a_chip_that_answered_through_unknown_channels_is_not_ahead_of_the_mux():
    lines = write(0, 0x8384), mux(2), write(0, 0x8384), mux(0), "S 74W- P"
    assert rules(*lines, mux=0x70) == []
    assert outputs(*lines[:3], mux(4), GCR, mux=0x70, blank=True)[None] is None


def test_a_chip_need_not_answer_once_its_unknown_channel_may_be_closed():
    assert rules("S 74W+ P", mux(0), "S 74W- P", mux=0x70) == []


def test_a_buf_on_one_channel_is_no_port_expander_while_the_channel_is_unknown():
    assert rules("S 74W+ 02+ 82+ P", mux(1), write(0, 0x8384), mux=0x70) == ["word-incomplete"]


@pytest.mark.parametrize("options", [{}, {"mux": 0x70}])
def test_a_few_faulty_words_on_one_channel_make_no_port_expander(options):
    lines = mux(8), write(3, 0xFF83), write(7, 0x81DB), mux(1), write(0, 600, 600, 0x8258)
    assert alarms(*lines, **options) == ["unused-bits-set"]


def test_after_a_gap_the_unknown_channel_may_lead_to_another_chip():
    chips = check(write(3, 0x42EA), mux(4), write(0, 0x8200), "LOST", write(3, 0x8378), mux=0x70).devices
    assert chips[0].selected.channels["OUT4"].burns == (0, 16)


def test_an_acquire_and_a_pointer_on_one_channel_make_no_mux():
    lines = mux(2), write(0x40), mux(1), write(5, 300, 0x8100), mux(2), write(1), mux(1)
    assert set(outputs(*lines, mux=0x70)) == {"0x70:0", "0x70:1"}


def test_silence_on_one_channel_casts_doubt_on_a_chip_that_may_be_on_it():
    assert outputs(mux(0x81), write(0, 0x8384), mux(1), "S 74W- P", mux=0x70) == {"0x70:0+7": None}


def inner(byte):
    return mux(byte, 0x71)


@pytest.mark.parametrize("options", [{}, {"mux": [0x70, 0x71]}])
@pytest.mark.parametrize("code", [900, 800], ids=["a mux on each channel", "one mux"])
def test_each_channel_may_lead_to_its_own_mux_at_one_address(code, options):
    first = mux(1), inner(2), write(0, 0x8320), inner(1), write(0, 0x8384)
    second = mux(2), inner(2), write(0, 0x8258)
    assert alarms(*first, *second, mux(1), read(0, code), **options) == []
    assert alarms(*first, *second, mux(1), inner(1), read(0, 700), **options) == ["readback-mismatch"]


def test_a_mux_that_answers_while_another_is_closed_is_not_behind_it():
    lines = mux(0), inner(0), mux(1), inner(1), write(0, 0x8384), mux(2), inner(2), mux(1), write(0, 0x8320)
    assert "0x70:0,0x71:1" in outputs(*lines, mux=[0x70, 0x71])


def test_a_driver_may_write_a_pca9544_its_interrupt_bits_back():
    lines = (
        mux(0x04),
        write(0, 0x8384),
        mux(0x25),
        write(0, 0x8320),
        mux(0x04),
        read(0, 900),
        mux(5),
        read(0, 800),
    )
    assert rules(*lines) == rules(*lines, mux=0x70) == []


@pytest.mark.parametrize("options", [{}, {"mux": 0x70}])
def test_a_burn_to_several_channels_shows_otp_parts(options):
    lines = f"@0 {mux(3)} @1ms {BURN} @1.05ms {mux(1)} @1.1ms {write(0, 0x8300)}"
    assert alarms(lines, **options) == ["otp-busy"]
