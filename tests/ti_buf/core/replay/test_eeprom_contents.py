"""The bytes of a download, against blank memory and against what the host wrote."""

import pytest

from tests.ti_buf.core.items import messages
from tests.ti_buf.core.traces import (
    CURVES,
    DOWNLOAD,
    GCR,
    alarms,
    check,
    eeprom_read,
    eeprom_write,
    mux,
    rules,
    write,
)
from ti_buf.core.mux import NO_CHANNELS
from ti_buf.core.replay.eeprom_contents import EepromWrites


def findings(*lines, **options):
    return check(*lines, chip="BUF12840", **options).findings


def download(changes):
    return f"{GCR} {eeprom_read([changes.get(at, code) for at, code in enumerate(CURVES)])}"


@pytest.mark.parametrize(
    ("trace", "one_byte", "two_bytes"),
    [
        ("S 50W+ 01+ 69+ AA+ BB+ P", {1: 0x69, 2: 0xAA, 3: 0xBB}, {361: 0xAA, 362: 0xBB}),
        ("S 50W+ 01+ AC+ AA+ BB+ P", {1: 0xAC, 2: 0xAA, 3: 0xBB}, {428: 0xAA}),
        ("S 51W+ 00+ 01+ AA+ P", {256: 1, 257: 0xAA}, {}),
        ("S 51W+ AC+ AA+ BB+ P", {428: 0xAA}, {}),
        ("S 50W+ 05+ AA+ P", {5: 0xAA}, {}),
        ("S 50W+ 00+ 05+ AA+ Sr 50R+ 00+ 05+ AA- P", {}, {}),
        ("S 50W+ 00+ 05+ AA+ P S 50W- 00- 05- BB- P", {0: 5, 1: 0xBB}, {5: 0xBB}),
        ("S 50W+ 00+ 05+ AA+ P S 50W+ 00+ 05+ BB+ ~1 P", {}, {}),
        ("S 50W+ 00+ 05+ AA+ P S 50W+ 00+ 05+ BB+", {}, {}),
        ("S 50W+ 00+ 05+ AA+ P S 50W+ 00+ 05+", {}, {5: 0xAA}),
        ("S 50W+ 00+ 05+ AA+ P S 50W+ 00+", {0: 5, 1: 0xAA}, {5: 0xAA}),
    ],
)
def test_a_whole_write_is_followed_for_both_widths_of_word_address(trace, one_byte, two_bytes):
    writes = EepromWrites()
    for message in messages(trace):
        writes.follow(message, NO_CHANNELS)
    for width, written in ((1, one_byte), (2, two_bytes)):
        held = {at: writes.held(NO_CHANNELS, width, at) for at in range(512)}
        assert {at: sent[0] for at, sent in held.items() if sent} == written


@pytest.mark.parametrize(
    ("changes", "words", "severities"),
    [
        (dict.fromkeys(range(24), 0xFFFF), "all 48 downloaded bytes are FF", ("warning", "warning")),
        (dict.fromkeys(range(12), 0xFFFF), "all words of bank 0 are FFFF", ("warning", "note")),
        ({13: 0xFFFF, 14: 0xFFFF}, "2 of the 12 words of bank 1 are FFFF", ("note", "warning")),
        ({3: 0x0400}, "1 of the downloaded words, such as 0400,", ("warning", "note")),
        ({12: 0x2001, 13: 0x0400}, "2 of the downloaded words, such as 2001,", ("note", "warning")),
        ({0: 0x0400, 12: 0x0800}, "2 of the downloaded words, such as 0400,", ("warning", "warning")),
    ],
)
def test_a_bad_bank_is_a_warning_where_bksel_selects_it(changes, words, severities):
    for level, severity in enumerate(severities):
        (finding,) = findings(download(changes), pins={"BKSEL": level})
        assert (finding.severity, words in finding.message) == (severity, True)


def test_two_bad_banks_are_warnings_whichever_is_selected():
    assert [each.severity for each in findings(download({0: 0xFFFF, 12: 0x0400}))] == ["warning"] * 2


@pytest.mark.parametrize("bank", [0, 1])
def test_a_bad_bank_is_reported_the_first_time_that_it_is_selected(bank):
    edges = [f"{pin}={level}" for pin in ("LD", "BKSEL") for level in (1 - bank, bank)]
    found = findings(f"BKSEL={1 - bank}", download({12 * bank: 0xFFFF}), *edges, *edges)
    assert [(each.severity, each.line) for each in found] == [("note", 2), ("warning", 6)]


def test_the_first_byte_that_differs_from_the_hosts_write_is_named():
    (finding,) = findings(eeprom_write([100, 0x0166, 0x0067]), GCR, DOWNLOAD)
    assert "3 of the 48 " in finding.message
    assert "word address 2, which reads 00 and was written as 01" in finding.message


@pytest.mark.parametrize("between", ["LOST", "VSD=1 VSD=0 VSD=1"])
def test_the_hosts_write_is_forgotten_with_lost_traffic_or_another_board(between):
    lines = eeprom_write([5]), between, GCR, DOWNLOAD
    assert "eeprom-mismatch" not in [each.rule for each in findings(*lines, new_chip_at_power_on=True)]


def test_the_hosts_write_outlasts_a_power_cycle():
    assert [each.rule for each in findings(eeprom_write([5]), "VSD=0 VSD=1", DOWNLOAD)] == ["eeprom-mismatch"]


def _page(channel, code):
    return f"{mux(channel)} {eeprom_write([code])}"


@pytest.mark.parametrize(
    ("writes", "wrong"),
    [
        (f"{_page(1, 99)} {mux(2)}", True),
        (f"{_page(1, 99)} {_page(2, 98)}", True),
        (_page(0, 99), True),
        (_page(3, 99), True),
        (f"{_page(1, 99)} {_page(2, 100)}", False),
        (f"{_page(1, 100)} {_page(2, 98)}", False),
        (_page(2, 99), False),
    ],
    ids=[
        "switched back",
        "two panels",
        "ahead of the mux",
        "two channels at once",
        "one EEPROM",
        "two EEPROMs",
        "another channel",
    ],
)
def test_a_download_is_compared_with_the_writes_that_reached_its_eeprom(writes, wrong):
    found = rules(writes, mux(1), write(0x1C, 1), DOWNLOAD, chip="BUF12840", mux=0x70)
    assert found == ["eeprom-mismatch"] * wrong


@pytest.mark.parametrize(
    ("ahead", "written", "read_through", "expected"),
    [("S 50W+ P", 1, 2, ["eeprom-mismatch"]), ("", 2, 3, ["eeprom-mismatch"]), ("", 1, 2, [])],
    ids=["it is ahead of the mux", "its channel is still open", "it may be another"],
)
def test_a_write_counts_under_another_mux_setting_if_the_eeprom_must_be_the_same(
    ahead, written, read_through, expected
):
    lines = mux(0), ahead, mux(written), eeprom_write([7]), mux(read_through), write(0x1C, 1), DOWNLOAD
    assert rules(*lines, chip="BUF12840", mux=0x70) == expected


BLANK = f"#! clock=87k\n@6ms {eeprom_read([0xFFFF] * 24)}\n#! clock=400k"


@pytest.mark.parametrize("options", [{}, {"chip": "BUF12840"}, {"chip": "BUF12840", "mux": 0x70}])
def test_a_download_is_judged_though_the_mux_is_set_only_after_it(options):
    lines = "@0 EN=1 VSD=0 @1ms VSD=1", BLANK, f"@40ms {mux(1)} {write(0, 0x8258)}"
    assert alarms(*lines, **options) == ["eeprom-blank"]


def test_a_download_is_judged_whichever_chip_behind_a_possible_mux_makes_it():
    lines = "@0", mux(1), write(0, 0x8258), mux(2), write(0, 0x8258), mux(3), f"@1ms {GCR}", BLANK
    assert alarms(*lines) == ["eeprom-blank"]


@pytest.mark.parametrize(("first", "expected"), [(100, []), (7, ["eeprom-mismatch"])])
def test_each_channel_of_a_possible_mux_may_have_its_own_eeprom_though_no_chip_is_addressed(first, expected):
    lines = mux(1), eeprom_write([first]), mux(2), eeprom_write([300]), mux(1), GCR, DOWNLOAD
    assert rules(*lines) == expected


@pytest.mark.parametrize(("code", "expected"), [(0x0101, []), (0x0102, ["eeprom-mismatch"])])
def test_an_image_of_2_kbit_serves_the_upper_layout(code, expected, tmp_path):
    (image := tmp_path / "image.bin").write_bytes(bytes(105) + b"\x01" * 151)
    reads = eeprom_read([0x0101] * 12, "51W+ 69+"), eeprom_read([code] * 12, "51W+ 95+")
    assert rules(GCR, *reads, chip="BUF12840", eeprom=image) == expected
