"""What a burn uses up, and what is known of it afterwards."""

import pytest

from tests.ti_buf.core.traces import GCR, alarms, check, device, events, read, rules, write

SET, BURN, BURN_AGAIN = write(0, 0x8258), write(0, 0x4258), write(0, 0x4259)
ACQUIRE_OUT1, ACQUIRE_ALL = write(0x40), write(0x80)


def cell(*lines, name="OUT1", chip="BUF08832", **options):
    return device(*lines, chip=chip, **options).selected.channels[name]


def unchecked(*lines, **options):
    return {rule for entry in check(*lines, chip="BUF08832", **options).unchecked for rule in entry.rules}


@pytest.mark.parametrize(
    ("burn", "register", "otp", "burns"),
    [
        (BURN, 600, 600, (1, 1)),
        ("S 74W+ 00+ 42+ 58+ S 48W+ P", 600, 600, (1, 1)),
        ("S 74W+ 00+ 42+ 58+ Sr 48W+ P", 600, None, (0, 1)),
        ("S 74W+ 00+ 42+ 58+", 600, None, (0, 1)),
        ("S 74W+ 00+ 42+ 58+ 00+ P", 600, None, (0, 1)),
        ("S 74W+ 00+ 42+ 58+ ~1 P", 600, None, (0, 1)),
        ("S 74W+ 00+ 42+ 58- P", None, None, (0, 1)),
        (write(0, 0x4258, 0), None, None, (0, 1)),
        ("S 74W+ 00+ 42+", None, None, (0, 1)),
        ("S 74W+ 00+ 42+ ~0101100 P", None, None, (0, 1)),
        ("S 74W+ 00+ 42+ ~010110 P", 512, 512, (0, 0)),
        ("S 74W+ 00+ 42+ P", 512, 512, (0, 0)),
        ("S 74W+ 00+ 02+", 512, 512, (0, 0)),
        ("S 74W+ 00+ 02+ ~01011000 P", None, 512, (0, 0)),
        (write(0, 0xC258), 600, 512, (0, 0)),
    ],
)
def test_only_one_whole_word_and_a_stop_are_sure_to_burn(burn, register, otp, burns):
    found = cell(burn, blank=True)
    assert (found.register, found.otp, found.burns) == (register, otp, burns)


def test_a_burn_at_the_wrong_supply_may_store_nothing_and_at_a_low_one_may_use_none_of_the_16():
    (finding,) = check(BURN, chip="BUF08832", vs=21).findings
    assert (finding.byte, "21 V; programming needs 9 V to 20 V" in finding.message) == (2, True)
    found = cell(BURN, blank=True, vs=21)
    assert (found.otp, found.burns) == (None, (1, 1))
    assert cell(BURN, blank=True, vs=5).burns == (0, 1)


@pytest.mark.parametrize(("maxbank", "otp"), [(14, 600), (15, None)])
def test_the_sixteenth_burn_is_the_last_that_is_stored(maxbank, otp):
    found = cell(ACQUIRE_OUT1, read(0x3F, maxbank), BURN)
    assert (found.otp, found.burns) == (otp, (16, 16))


def test_with_only_a_least_count_the_burns_left_are_an_upper_bound():
    findings = check(*[BURN, BURN_AGAIN] * 8, chip="BUF08832").findings
    left = [each.message.split(" has ")[1].split(" of ")[0] for each in findings]
    assert left == ["at most 2", "at most 1", "0"]


@pytest.mark.parametrize(("maxbank", "lacking"), [(11, False), (12, True)])
def test_the_count_is_lacking_only_if_the_cell_may_be_nearly_used_up(maxbank, lacking):
    assert ("otp-low" in unchecked(ACQUIRE_ALL, read(0x3F, maxbank), BURN)) is lacking
    assert "otp-low" not in unchecked(ACQUIRE_OUT1, read(0x3F, 13), BURN)


def test_a_cell_that_was_never_burned_holds_nothing_to_compare_with():
    assert "otp-redundant" not in unchecked(BURN, blank=True)
    assert "otp-redundant" in unchecked(ACQUIRE_OUT1, read(0x3F, 1), BURN)


@pytest.mark.parametrize(
    ("burn", "cells"),
    [
        ("BKSEL=1 42+ 58+ P", [(512, (0, 0)), (600, (1, 1))]),
        ("42+ BKSEL=1 58+ P", [(512, (0, 0)), (600, (1, 1))]),
        ("42+ 58+ BKSEL=1 P", [(None, (0, 1)), (None, (0, 1))]),
        ("42+ 58+ LD=1 P", [(600, (1, 1)), (512, (0, 0))]),
    ],
)
def test_a_burn_goes_to_the_bank_that_is_selected_from_its_last_byte_on(burn, cells):
    state = device(f"BKSEL=0 S 74W+ 00+ {burn}", chip="BUF08821A", blank=True)
    assert [(bank.channels["OUT1"].otp, bank.channels["OUT1"].burns) for bank in state.banks] == cells


def test_burns_into_an_unknown_bank_may_be_in_either():
    state = device(BURN, BURN_AGAIN, BURN, "BKSEL=1", chip="BUF08821A", blank=True)
    assert [bank.channels["OUT1"].burns for bank in state.banks] == [(0, 3), (0, 3)]
    assert [bank.channels["OUT2"].otp for bank in state.banks] == [512, 512]


def test_the_count_of_an_unknown_bank_lies_between_those_of_both():
    assert cell("BKSEL=0", BURN, "BKSEL=1", BURN, BURN_AGAIN, "BKSEL=?", blank=True).burns == (1, 2)


@pytest.mark.parametrize(("edge", "burns"), [("", (4, 4)), ("BKSEL=1 BKSEL=0", (0, 16)), (GCR, (0, 16))])
def test_a_reload_leaves_maxbank_of_no_known_acquire(edge, burns):
    assert cell("BKSEL=0", ACQUIRE_OUT1, edge, read(0x3F, 3)).burns == burns


def test_a_swap_of_banks_leaves_maxbank_of_the_bank_that_was_acquired():
    state = device("BKSEL=0", ACQUIRE_OUT1, "BKSEL=1", read(0x3F, 3), chip="BUF08821A")
    assert [bank.channels["OUT1"].burns for bank in state.banks] == [(4, 4), (0, 16)]


def test_maxbank_of_a_general_acquire_falls_to_the_one_channel_that_can_have_so_many():
    others = [f"{write(0x40 | pointer)} {read(0x3F, 1)}" for pointer in (1, 2, 3, 4, 5, 6, 7, 0x12)]
    lines = ACQUIRE_ALL, read(0x3F, 4)
    assert cell(*others, *lines, chip="BUF08821A").burns == (5, 5)
    assert cell(*others[1:], *lines, chip="BUF08821A").burns == (0, 5)


def test_a_count_that_maxbank_contradicts_is_reported_once_and_then_believed():
    lines = ACQUIRE_OUT1, read(0x3F, 3), read(0x3F, 3)
    assert rules(*lines, chip="BUF08832", blank=True) == ["readback-mismatch"]
    assert cell(*lines, blank=True).burns == (4, 4)
    assert rules(BURN, ACQUIRE_OUT1, read(0x3F, 0), chip="BUF08832", blank=True) == []


def test_a_blank_cell_that_reads_another_code_has_been_burned():
    assert cell(GCR, read(0, 600), blank=True).burns == (1, 16)


def test_a_burn_says_what_is_known_of_its_count():
    assert [each.burns for each in events(BURN, BURN_AGAIN, chip="BUF08832")] == [(1, 16), (2, 16)]


@pytest.mark.parametrize(
    ("bits", "output"), [("010000", 600), ("0100000", None), ("10000000", None), ("0000000", 600)]
)
def test_seven_bits_of_an_acquire_may_have_loaded_the_registers(bits, output):
    assert device(SET, f"S 74W+ ~{bits} P", chip="BUF08832").outputs["OUT1"] == output


@pytest.mark.parametrize(
    ("reset", "output"),
    [
        (GCR, 512),
        ("S 00W+ 06+ 00+ P", None),
        ("S 00W+ 06+", None),
        ("S 00W+ 06- P", 600),
        ("S 00W- 06- P", 600),
    ],
)
def test_only_a_whole_reset_is_sure_to_load_the_otp(reset, output):
    assert device(SET, reset, chip="BUF08832", blank=True).outputs["OUT1"] == output


@pytest.mark.parametrize(
    ("trace", "kind"),
    [
        (GCR, "reset"),
        ("S 00W+ 06+ 00+ P", "other"),
        ("S 00W+ 06+ Sr 48W+ P", "other"),
        ("S 00W+ 06- P", "other"),
        ("S 00W+ 04+ P", "other"),
        ("S 00W+ P", "other"),
        ("S 00R+ 06- P", "other"),
    ],
)
def test_with_no_buf_on_the_bus_only_a_plain_reset_is_shown_as_one(trace, kind):
    assert events(trace, chip="BUF08832")[0].kind == kind


def test_an_acquire_that_the_capture_cuts_off_may_not_have_loaded():
    assert device(SET, "S 74W+ 80+", chip="BUF08832", blank=True).outputs["OUT1"] is None


def test_power_that_goes_off_ahead_of_the_stop_spoils_a_burn_with_no_times():
    lines = "VSD=1 S 74W+ 00+ 43+ 00+ VSD=0 P VSD=1"
    assert rules(lines, chip="BUF08832") == ["otp-busy"]
    assert device(lines, chip="BUF08832").selected.channels["OUT1"].otp is None


@pytest.mark.parametrize(("between", "found"), [("", []), ("S 74W+ P", ["otp-redundant"])])
def test_a_chip_that_is_silent_straight_after_a_burn_may_have_lost_power_in_it(between, found):
    burned = write(0, 0x4384)
    assert rules(burned, between, "S 74W- P", burned, chip="BUF08832") == ["address-nack", *found]


def test_a_chip_that_lives_on_its_bus_lines_cannot_be_burned():
    report = check("VSD=0", write(0, 0x4280), chip="BUF08832")
    assert [each.rule for each in report.findings] == ["otp-supply"]
    assert report.device().selected.channels["OUT1"].otp is None


@pytest.mark.parametrize(
    ("first", "second", "expected"), [(600, 512, []), (512, 600, []), (512, 512, ["readback-mismatch"])]
)
@pytest.mark.parametrize("blank", [False, True])
def test_a_burn_to_an_unknown_bank_must_be_in_one_of_the_two(first, second, expected, blank):
    lines = write(0, 0x4258), "BKSEL=0", write(0x40), read(0, first), "BKSEL=1", write(0x40), read(0, second)
    assert alarms(*lines, chip="BUF08832", blank=blank) == expected


def sweep(*codes):
    return " ".join(f"{write(0x12, 0x8000 | code)} {read(0x12, code)}" for code in codes)


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        (sweep(440, 460), "", ["otp-redundant"]),
        ("", sweep(440, 460), ["otp-redundant"]),
        ("", read(0x1E, 1023, 0), ["otp-redundant"]),
        (sweep(440, 450), "", []),
        ("", read(0x1E, 450, 0), []),
    ],
)
def test_a_burn_of_vcom_is_redundant_once_no_limit_can_have_given_the_first_read(before, after, expected):
    assert alarms(GCR, read(0x12, 450), before, write(0x12, 0x41C2), after, chip="BUF08832") == expected


def most_used(count):
    return f"{write(0x80)} {read(0x3F, count - 1)}"


@pytest.mark.parametrize("chip", ["BUF08821A", "BUF08832"])
@pytest.mark.parametrize(("before", "after", "expected"), [(15, 16, ["otp-low"]), (15, 15, []), (12, 13, [])])
def test_a_count_that_rises_after_a_burn_is_that_channels(chip, before, after, expected):
    assert alarms(most_used(before), write(0x12, 0x41C2), most_used(after), chip=chip) == expected


def test_a_later_count_can_show_that_a_used_up_channel_was_burned():
    burns = [write(pointer, 0x4258) for pointer in range(8)]
    assert alarms(most_used(16), *burns, write(0x52), read(0x3F, 2), chip="BUF08821A") == ["otp-exhausted"]
    assert alarms(most_used(16), *burns, write(0x52), read(0x3F, 15), chip="BUF08821A") == []


def test_a_burn_that_does_not_read_back_may_have_used_none_of_the_16():
    failed = write(0, 0x4258), write(0x40), read(0, 512)
    report = check(*failed * 16, write(0, 0x4258), write(0x40), read(0, 600), chip="BUF08821", blank=True)
    assert {each.rule for each in report.findings} == {"readback-mismatch"}
    assert report.device().selected.channels["OUT1"].burns == (1, 16)


def test_bksel_that_moves_in_a_burn_is_a_note():
    findings = check(f"@0 BKSEL=0 @1ms {write(0, 0x4258)} @1.1ms BKSEL=1", chip="BUF08821A").findings
    assert [(each.rule, each.severity) for each in findings] == [("bksel-unstable", "note")]


@pytest.mark.parametrize(("second", "expected"), [("BKSEL=1", ["otp-exhausted"]), ("", [])])
def test_a_channel_that_is_used_up_in_an_unknown_bank_cannot_be_burned_in_both(second, expected):
    lines = write(0x40), read(0x3F, 15), "BKSEL=0", write(0, 0x4258), second, write(0, 0x4300)
    assert alarms(*lines, chip="BUF08821A") == expected
