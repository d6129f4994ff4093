"""What a chip starts from, whose pins it follows, and when it must answer."""

import pytest

from buftrace.config.state_file import save_states
from tests.ti_buf.core.traces import (
    CURVES,
    GCR,
    check,
    device,
    eeprom_read,
    events,
    mux,
    read,
    rules,
    tries,
    write,
)

SET, BURN = write(0, 0x8258), write(0, 0x4258)
SET_75 = write(0, 0x8258, to=0x75)
LOST_WRITE = "S 74W- 00- 82- 58- P"
CHIP = "BUF08832"


@pytest.fixture
def saved(tmp_path):
    def save(*lines, **options):
        save_states(tmp_path / "state.json", check(*lines, **options).devices)
        return tmp_path / "state.json"

    return save


def test_a_saved_state_is_for_its_own_address(saved):
    report = check("S 74W+ P S 75W+ P", chip=CHIP, initial_state=saved(SET, chip=CHIP, blank=True))
    assert [(each.outputs["OUT1"], each.outputs["OUT2"]) for each in report.devices] == [
        (600, 512),
        (None, None),
    ]
    assert [each.restored for each in report.summaries] == [True, False]


def test_a_saved_state_gives_the_part_unless_the_traffic_rules_it_out(saved):
    path = saved(SET_75, SET, chip=["0x74=BUF08832", "0x75=BUF08630"])
    traffic = SET, read(0x3D, 0x2275), read(0x09, 600)
    chips = [check(each, initial_state=path).device(0x74).chip for each in traffic]
    assert chips == ["BUF08832", "BUF08821A", "BUF12840"]


@pytest.mark.parametrize("chip", ["BUF08821A", "BUF08832", "BUF08630"])
def test_a_stated_pin_has_always_had_its_level(chip, saved):
    path = saved(SET, chip=chip, blank=True)
    assert device("S 74W+ P", chip=chip, initial_state=path, pins={"BKSEL": 1}).outputs["OUT1"] == 600


def test_the_summary_names_the_part_only_if_it_is_known_and_there():
    summaries = [
        check(trace, chip=chip).summaries[0] for trace, chip in ((SET, CHIP), (SET, None), ("S 74W- P", CHIP))
    ]
    assert [each.chip for each in summaries] == [CHIP, None, None]


def test_a_stated_pin_of_one_chip_leaves_the_shared_one_to_the_other():
    report = check("BKSEL=0", SET, SET_75, chip=CHIP, pins={"0x75:BKSEL": 1})
    assert [each.pins["BKSEL"] for each in report.devices] == [0, 1]


def test_only_a_change_of_a_pin_is_an_event():
    found = events("VSD=1 BKSEL=1 BKSEL=1 BKSEL=0 BKSEL=1 VSD=0 VSD=1")
    assert [(each.kind, each.code, each.last) for each in found] == [
        *(("pin", level, 0) for level in (1, 1, 0, 1, 0)),
        ("power-on", None, 0),
    ]


@pytest.mark.parametrize(
    ("ahead", "options", "found"),
    [
        (SET, {}, ["address-nack"]),
        ("", {}, []),
        (f"VSD=1 {SET} VSD=0", {}, []),
        (f"VSD=1 {SET} VSD=0 @0 VSD=1 @1", {}, ["address-nack"]),
        (f"VSD=1 {SET} VSD=0 VSD=1", {"new_chip_at_power_on": True}, []),
        (f"{SET} LOST", {}, ["capture-gap", "address-nack"]),
        (f"{SET} LOST", {"new_chip_at_power_on": True}, ["capture-gap"]),
    ],
)
def test_a_host_may_poll_a_chip_that_is_off_or_has_not_answered_yet(ahead, options, found):
    assert rules(ahead, "S 74W- P", SET, chip=CHIP, **options) == found


@pytest.mark.parametrize(
    ("count", "words"), [(1, "this write is"), (2, "and 1 later one are"), (3, "2 later ones")]
)
def test_writes_to_an_address_with_no_chip_are_a_note(count, words):
    (finding,) = check(*[LOST_WRITE] * count, SET_75, chip=CHIP).findings
    assert (finding.rule, finding.severity, finding.line) == ("address-nack", "note", 1)
    assert words in finding.message


def test_a_write_through_the_wrong_mux_channel_is_an_error():
    (finding,) = check(mux(1), SET, mux(2), LOST_WRITE, SET_75, chip=CHIP, mux=0x70).findings
    assert (finding.rule, finding.severity, finding.mux_channel) == ("address-nack", "error", "0x70:1")


@pytest.mark.parametrize(
    ("lost", "found"),
    [
        (["82 58"], []),
        (["82 58", "82 58"], []),
        (["82 59"], ["address-nack"]),
        (["82 58", "82 57"], ["address-nack"]),
    ],
)
def test_a_retry_loses_nothing_only_if_every_try_is_the_same(lost, found):
    assert rules(*(f"S 74W- 00 {word} P" for word in lost), SET, chip=CHIP) == found


@pytest.mark.parametrize(("level", "register"), [(1, 5), (0, None)])
def test_with_no_ack_bits_a_chip_that_is_off_teaches_nothing(level, register):
    state = device(f"VSD={level}", "S 74W 00 Sr 74R 00 05 P", chip=CHIP)
    assert state.selected.channels["OUT1"].register == register


def test_a_chip_that_has_answered_had_power_even_if_its_supply_was_not_seen():
    assert rules(f"@0 {BURN} @1us VSD=0", chip=CHIP) == ["otp-busy"]
    assert rules(f"@0 {BURN} @1us VSD=1 LD=0", chip=CHIP) == []


@pytest.mark.parametrize(("code", "otp"), [(512, None), (513, 600), (256, 600)])
def test_a_register_that_reads_as_blank_casts_doubt_on_its_burn(code, otp):
    assert device(BURN, write(0, 0x8100), read(0, code), chip=CHIP).selected.channels["OUT1"].otp == otp


@pytest.mark.parametrize(
    ("pins", "code", "other"), [({"EN": 0}, 0, None), ({"EN": 0}, 5, 600), ({}, 5, None)]
)
def test_a_buf12840_may_have_been_reset_if_it_reads_0_or_can_download(pins, code, other):
    state = device(write(0, 600, 0x8258), read(0, code), chip="BUF12840", pins=pins)
    assert state.banks[0].channels["OUT1"].register == other


def test_fast_traffic_for_another_buf_disturbs_a_download():
    chips = ["0x74=BUF12840", "0x75=BUF08832"]
    lines = f"@0 S 74W+ P @1ms {GCR} {tries(2)}", f"@7.5ms {SET_75} #! clock=400k"
    assert rules(*lines, chip=chips) == ["master-mode-clock"]


def test_a_fast_access_to_the_downloading_chip_is_one_finding():
    lines = f"EN=1 @0 S 74W+ P @1ms {GCR} @6ms {eeprom_read(CURVES[:12])}", f"@7.5ms {SET} #! clock=400k"
    assert rules(*lines, chip="BUF12840") == ["master-mode-access"]


def test_a_write_through_two_open_channels_reaches_both_chips():
    lines = (
        mux(1),
        "S 74W+ P",
        mux(2),
        "S 74W+ P",
        mux(4),
        "S 74W+ P",
        mux(3),
        SET,
        read(0, 600),
        mux(8),
        "S 74W- P",
    )
    report = check(*lines, chip=CHIP, mux=0x70)
    assert report.findings == ()
    assert [(each.mux_channel, each.outputs["OUT1"]) for each in report.devices] == [
        ("0x70:0", 600),
        ("0x70:1", 600),
        ("0x70:2", None),
    ]


@pytest.mark.parametrize(
    ("addresses", "ending"),
    [
        (range(0x10, 0x20), "0x1E, 0x1F"),
        (range(0x10, 0x21), "0x1F and 1 more"),
        (range(0x10, 0x33), "0x1F and 19 more"),
    ],
)
def test_sixteen_addresses_at_most_are_listed_where_no_buf_answers(addresses, ending):
    (finding,) = check(*(f"S {at:02X}W+ P S {at:02X}W- P" for at in addresses)).findings
    assert finding.message.endswith(ending)


@pytest.mark.parametrize(("sent", "meant"), [(0x3A, "0xE8"), (0x68, "0x74"), (0x6A, "0x75")])
def test_a_shifted_address_is_explained_beside_three_others(sent, meant):
    (finding,) = check(*(f"S {at:02X}W- P" for at in (0x10, 0x11, 0x12, sent))).findings
    assert finding.message.endswith(f"give it {meant}")
