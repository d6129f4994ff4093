"""From a trigger until a BUF12840 is a slave again: BUF12840, "Power-On Reset (POR) Auto Read Function"."""

import pytest

from tests.ti_buf.core.traces import (
    CURVES,
    DOWNLOAD,
    GCR,
    check,
    device,
    eeprom_read,
    events,
    rules,
    tries,
    write,
)

SET = write(0, 0x8258)
CHIP = "BUF12840"
RESET = f"@0 S 74W+ P @1ms {GCR}"
BANK_0, BANK_1 = eeprom_read(CURVES[:12]), eeprom_read(CURVES[12:], "50W+ 18+")
THIRDS = " ".join(eeprom_read(CURVES[at : at + 8], f"50W+ {2 * at:02X}+") for at in (0, 8, 16))


@pytest.mark.parametrize(
    ("ahead", "last_us"),
    [
        (f"EN=1 {RESET}", 16_000),  # the last of ten tries
        (f"EN=1 {RESET} @6ms {BANK_0}", 26_000),
        (f"{RESET} {tries(2)}", 26_000),
        ("VSD=0 @1ms VSD=1", 16_000),
    ],
)
@pytest.mark.parametrize(("resolution", "slack"), [(0, 0), (300, 200)])
def test_an_access_is_too_soon_only_while_the_chip_is_sure_to_be_master(ahead, last_us, resolution, slack):
    def too_soon(at_us):
        lines = f"#! resolution={resolution}us", ahead, f"@{at_us}us {SET} #! slack={slack}us"
        return "master-mode-access" in rules(*lines, chip=CHIP)

    limit = last_us - resolution - slack
    assert (too_soon(limit - 1), too_soon(limit)) == (True, False)


@pytest.mark.parametrize(
    ("ahead", "found"),
    [
        (f"{RESET} {tries(1)}", []),
        (f"EN=0 {RESET} {tries(2)}", []),
        (f"EN=1 {RESET} EN=0", []),
        (f"#! resolution=15ms\nEN=1 {RESET}", []),
        (f"EN=1 {RESET} LOST", ["capture-gap"]),
    ],
)
def test_a_chip_that_need_not_be_master_may_be_addressed(ahead, found):
    assert rules(ahead, f"@8ms {SET}", chip=CHIP) == found


@pytest.mark.parametrize(
    ("ahead", "found"),
    [("EN=1", ["master-mode-access"]), ("", []), ("EN=0", ["address-nack"])],
)
def test_with_no_times_a_nack_after_a_trigger_is_put_down_to_what_en_allows(ahead, found):
    assert rules(ahead, SET, GCR, "S 74W- P", chip=CHIP) == found


@pytest.mark.parametrize(("end_us", "found"), [(26_100, []), (26_101, ["eeprom-no-download"])])
def test_a_download_is_missing_only_after_25_ms(end_us, found):
    assert rules("#! resolution=100us", f"EN=1 {RESET} @{end_us}us", chip=CHIP) == found


@pytest.mark.parametrize(("end_us", "found"), [(28_000, []), (28_001, ["eeprom-incomplete"])])
def test_a_download_that_is_still_running_has_stopped_only_after_a_pause(end_us, found):
    assert rules(f"EN=1 {RESET} @6ms {BANK_0[:-1]} @25ms P @{end_us}us", chip=CHIP) == found


@pytest.mark.parametrize(
    ("excuse", "no_excuse"),
    [
        ("S 48W+ P " * 10, "S 48W+ P " * 9),
        (f"S 48W+ {'00+ ' * 47} P", f"S 48W+ {'00+ ' * 46} P"),
        ("EN=0 EN=1", "EN=1 LD=0"),
        ("EN=?", "BKSEL=1"),
        ("S 50R+ 00- P", "S 50W+ 80+ P"),
    ],
)
def test_a_busy_bus_or_a_doubtful_en_excuses_a_missing_download(excuse, no_excuse):
    found = [rules(f"EN=1 {RESET} {between} @40ms", chip=CHIP) for between in (excuse, no_excuse)]
    assert found == [[], ["eeprom-no-download"]]


@pytest.mark.parametrize(
    ("reads", "code"),
    [
        (f"@15.999ms {DOWNLOAD}", 100),
        (f"@16ms {DOWNLOAD}", None),
        (f"#! resolution=1ms\n@14.999ms {DOWNLOAD}", 100),
        (f"#! resolution=1ms\n@15ms {DOWNLOAD}", None),
        (f"#! clock=94.9k\n{THIRDS}", 100),
        (f"#! clock=95k\n{THIRDS}", None),
        (f"#! clock=95k\n{BANK_0} {BANK_1}", 100),
        (f"#! clock=95k\n{tries(2)} {THIRDS}", None),
        (THIRDS, 100),
    ],
)
def test_with_en_unknown_reads_load_the_chip_only_if_they_are_unlike_a_hosts(reads, code):
    assert device(RESET, reads, chip=CHIP).banks[0].channels["OUT0"].register == code


@pytest.mark.parametrize(("words", "severity"), [(11, "note"), (12, "error")])
def test_with_no_clock_a_whole_bank_shows_that_the_reads_are_the_chips(words, severity):
    (finding,) = check(GCR, eeprom_read(CURVES[:words]), SET, chip=CHIP).findings
    assert (finding.rule, finding.severity) == ("eeprom-incomplete", severity)
    assert "assuming that the chip read the EEPROM" in finding.message


def test_a_fault_of_a_download_is_reported_once_for_each_trigger():
    faulty = f"{GCR} {BANK_0} {BANK_1}"
    assert rules("EA0=1", faulty, faulty, chip=CHIP) == ["eeprom-range"] * 2
    assert rules("EA0=1", GCR, BANK_0, SET, chip=CHIP) == ["eeprom-range"]


def test_a_fast_master_is_no_fault_before_the_download_begins():
    assert rules(RESET, "@2ms S 48W+ P #! clock=400k", f"@6ms {DOWNLOAD}", chip=CHIP) == []


@pytest.mark.parametrize(("pins", "code"), [({"0x74:EN": 0}, 0), ({"EN": 0, "0x74:EN": 1}, None), ({}, None)])
def test_a_blank_chip_in_a_hosts_log_may_have_loaded_already(pins, code):
    state = device("#! blind=masters", "S 74W+ P", chip=CHIP, pins=pins, blank=True)
    assert state.banks[0].channels["OUT0"].register == code


@pytest.mark.parametrize(
    ("trace", "code"),
    [
        (f"LD=0 BKSEL=0 {GCR} {write(0, 600)}", 600),
        (f"LD=0 BKSEL=0 {GCR} {write(0x10, 600)}", 0),
        (f"LD=0 {GCR} {write(0, 600)}", None),
        (f"LD=0 {GCR} {write(0, 600)} {write(0x10, 600)}", 600),
        (f"BKSEL=0 {GCR} {write(0, 600)}", None),
        (f"BKSEL=0 {GCR} {write(0, 0)}", 0),
        (f"LD=1 BKSEL=0 {GCR} {write(0, 600)} LD=?", None),
        (f"LD=1 BKSEL=0 {GCR} {write(0x10, 600)} BKSEL=1", 0),
        (f"LD=0 BKSEL=0 {GCR} {write(0x10, 600)} BKSEL=1", 600),
        (f"LD=1 {GCR} {write(0x10, 600)} {SET}", 600),
        (f"LD=1 {GCR} {write(0x10, 0x8258)}", None),
        (f"LD=1 BKSEL=0 {GCR} {write(0, 0x4258)} LD=0", 600),
    ],
)
def test_the_outputs_show_what_every_level_of_an_unknown_pin_gives(trace, code):
    assert device(trace, chip=CHIP).outputs["OUT0"] == code


@pytest.mark.parametrize(
    ("access", "found"),
    [
        (SET, ["master-mode-access"]),
        ("S 74W+ P", []),
        (write(0), []),
        ("S 74W- P", []),
        ("S 74R+ 00+ 00- P", []),
    ],
)
def test_a_write_ahead_of_the_download_is_a_fault_since_the_download_undoes_it(access, found):
    assert rules(RESET, f"@2ms {access}", f"@6ms {DOWNLOAD}", chip=CHIP) == found


@pytest.mark.parametrize(("resolution", "slack"), [(0, 0), (30, 20)])
def test_a_try_within_half_a_millisecond_of_a_refused_one_is_a_polling_hosts(resolution, slack):
    def register(at_us):
        lines = (
            f"#! resolution={resolution}us",
            f"{RESET} {tries(1)}",
            f"@{at_us}us {DOWNLOAD} #! slack={slack}us",
        )
        return device(*lines, chip=CHIP).banks[0].channels["OUT0"].register

    limit = 6500 - resolution - slack
    assert (register(limit - 1), register(limit)) == (None, 100)


@pytest.mark.parametrize(("start_us", "code"), [(15_499, 100), (15_500, None)])
def test_reads_that_may_have_begun_after_the_last_try_load_nothing_known(start_us, code):
    lines = "#! resolution=300us", RESET, f"@{start_us}us {DOWNLOAD} #! slack=200us"
    assert device(*lines, chip=CHIP).banks[0].channels["OUT0"].register == code


@pytest.mark.parametrize(("resolution_us", "found"), [(12_999, ["master-mode-access"]), (13_000, [])])
def test_coarse_times_prove_only_an_access_right_after_the_trigger(resolution_us, found):
    assert rules(f"#! resolution={resolution_us}us", f"EN=1 {RESET} @3ms {SET}", chip=CHIP) == found


def test_words_that_are_read_before_the_reads_prove_to_be_the_chips_keep_their_order():
    reads = [eeprom_read([code], "50W+ 00+") for code in (1, 2)]
    state = device(GCR, *reads, eeprom_read(CURVES[1:], "50W+ 02+"), chip=CHIP)
    assert state.banks[0].channels["OUT0"].register == 2


@pytest.mark.parametrize(
    ("enables", "codes"), [((1, 1), [100, 100]), ((1, 0), [100, 0]), ((1, None), [100, None])]
)
def test_of_two_chips_a_download_is_sure_to_load_only_those_with_en_high(enables, codes):
    pins = {f"0x7{at}:EN": level for at, level in zip((4, 5), enables, strict=True) if level is not None}
    report = check("S 74W+ P S 75W+ P", GCR, DOWNLOAD, chip=[f"0x74={CHIP}", f"0x75={CHIP}"], pins=pins)
    assert [each.banks[0].channels["OUT0"].register for each in report.devices] == codes


def test_each_whole_download_is_counted():
    (summary,) = check(*[GCR, DOWNLOAD] * 3, GCR, BANK_0, SET, chip=CHIP).summaries
    assert (summary.downloads, summary.resets) == (3, 4)


def test_with_no_ack_bits_a_try_is_not_shown_as_refused():
    assert events(GCR, "S 50W 00 P", chip=CHIP)[-1].note == "0x50 addressed"
