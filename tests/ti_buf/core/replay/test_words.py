"""Each word of a write or a read is judged and applied on its own, wherever it stands in its message."""

import pytest

from tests.ti_buf.core.traces import GCR, alarms, check, device, events, read, rules, write

GAMMAS = [f"OUT{n}" for n in range(1, 9)]
HALVES = [600] * 4 + [400] * 4  # suits BUF08630


def registers(*lines, chip="BUF08832", **options):
    channels = device(*lines, chip=chip, **options).selected.channels
    return [channels[name].register for name in GAMMAS]


@pytest.mark.parametrize("at", range(8))
@pytest.mark.parametrize("first", [False, True])
def test_a_code_in_the_wrong_half_is_found_in_any_word(at, first):
    codes = [*HALVES[:at], 1000 - HALVES[at], *HALVES[at + 1 :]]
    start = at if first else 0
    finding = check(write(start, *codes[start:]), chip="BUF08630").findings[0]
    assert (finding.rule, finding.byte) == ("half-supply-range", 2 + 2 * (at - start))


@pytest.mark.parametrize("at", range(5))
def test_a_latch_moves_the_words_up_to_it(at):
    codes = [101, 102, 103, 104, 105]
    words = [code | 0x8000 * (index == at) for index, code in enumerate(codes)]
    state = device(write(0, *words), chip="BUF08832")
    assert [state.outputs[name] for name in GAMMAS[:5]] == codes[: at + 1] + [None] * (4 - at)
    found = events(write(0, *words), chip="BUF08832")
    assert [(each.kind == "latch", each.code, each.last) for each in found] == [
        (index == at, code, 4 + 2 * index) for index, code in enumerate(codes)
    ]


@pytest.mark.parametrize("byte", range(2, 10))
def test_no_word_from_a_nack_on_is_sure_to_be_stored(byte):
    tokens = write(0, 1, 2, 3, 4).split()
    tokens[1 + byte] = tokens[1 + byte].replace("+", "-")
    trace, sure = " ".join(tokens), byte // 2 - 1
    assert registers(trace, blank=True)[:5] == [1, 2, 3, 4][:sure] + [None] * (4 - sure) + [512]
    finding = check(trace, chip="BUF08832").findings[0]
    assert (finding.rule, finding.byte) == ("data-nack", byte)
    assert ["NACKed" in each.note for each in events(trace, chip="BUF08832")] == [n >= sure for n in range(4)]


@pytest.mark.parametrize(
    ("acks", "note"), [("+++", ""), ("++-", "may not have been taken"), ("+-+", "may not have been taken")]
)
def test_read_again_is_sure_only_if_both_its_bytes_are_acked(acks, note):
    (event,) = events("S 74W+ 1C{} 00{} 01{} P".format(*acks), chip="BUF12840")
    assert event.note == note


def test_a_filler_is_shown_as_nacked_from_the_nack_on():
    found = events("S 74W+ 08+ 00+ 00+ 00- 00+ 00+ 00+ P", chip="BUF08832")
    assert ["NACKed" in each.note for each in found] == [False, True, True]


@pytest.mark.parametrize(
    ("chip", "word", "noted"),
    [("BUF08832", 0xC000, True), ("BUF08832", 0x8000, False), ("BUF12840", 0xC000, False)],
)
def test_a_word_with_d15_and_d14_is_shown_as_not_burned(chip, word, noted):
    assert ("not burned" in events(write(0, word), chip=chip)[0].note) is noted


@pytest.mark.parametrize("rest", ["P", "00+ 00- P"])
def test_a_read_of_buf08821_jumps_from_out8_to_vcom(rest):
    state = device(f"S 74W+ 07+ Sr 74R+ 00+ 01+ 00+ 02+ {rest}", chip="BUF08821A")
    assert state.selected.channels["VCOM"].register == 2


@pytest.mark.parametrize(
    ("body", "codes", "shown"),
    [
        ("", [], [("probe", 0, 1)]),
        ("00-", [], [("partial", 0, 2)]),
        ("00+ 01-", [1], [("read", 0, 3)]),
        ("00+ 01+ 00-", [1], [("read", 0, 3), ("partial", 3, 4)]),
        ("00+ 01- FF- FF-", [1], [("read", 0, 3), ("partial", 3, 5)]),
        ("00- 01-", [], [("partial", 0, 3)]),
        ("00+ 01+ 00+ 02+ 00+ 03+", [1, 2, 3], [("read", 0, 3), ("read", 3, 5), ("read", 5, 7)]),
    ],
)
def test_a_read_gives_its_whole_words_up_to_the_hosts_nack(body, codes, shown):
    trace = f"S 74W+ 00+ Sr 74R+ {body} P"
    assert registers(trace) == codes + [None] * (8 - len(codes))
    assert [(each.kind, each.first, each.last) for each in events(trace, chip="BUF08832")[1:]] == shown


@pytest.mark.parametrize(
    ("body", "shown"),
    [
        ("01+ 82+", [(0, 3, "OUT2")]),
        ("01+ 82+ 00+ 82+", [(0, 4, "OUT2"), (4, 5, "OUT3")]),
        ("01+ 82+ 00+ ~1", [(0, 4, "OUT2"), (4, 4, "OUT3")]),
        ("01+ 02+ 00+ 82+ 00+ 82+ ~1", [(0, 4, "OUT2"), (4, 6, "OUT3"), (6, 7, "OUT4")]),
        ("01+ ~1", [(0, 2, "OUT2")]),
    ],
)
def test_what_is_left_of_a_write_has_an_event_of_its_own(body, shown):
    found = events(f"S 74W+ {body} P", chip="BUF08832")
    assert [(each.first, each.last, each.channel) for each in found] == shown


@pytest.mark.parametrize("at", range(5))
def test_a_written_word_goes_to_the_bank_that_is_selected_at_its_last_byte(at):
    body = ["00+", "01+", "00+", "02+"]
    body.insert(at, "BKSEL=1")
    state = device(f"BKSEL=0 S 74W+ 00+ {' '.join(body)} P", chip="BUF08821A")
    in_bank_1 = [state.banks[1].channels[name].register is not None for name in GAMMAS[:2]]
    assert in_bank_1 == [at < 2, at < 4]


@pytest.mark.parametrize(
    ("at", "banks"),
    [
        (0, [None, 1, 1]),
        (1, [None, 1, 1]),
        (2, [0, None, 1]),
        (3, [0, None, 1]),
        (4, [0, 0, None]),
        (6, [0, 0, 0]),
    ],
)
def test_a_word_that_is_read_as_bksel_moves_is_of_neither_bank(at, banks):
    body = ["00+", "01+", "00+", "02+", "00+", "03-"]
    body.insert(at, "BKSEL=1")
    state = device(f"BKSEL=0 S 74W+ 00+ Sr 74R+ {' '.join(body)} P", chip="BUF08821A")
    holding = ([bank.number for bank in state.banks if bank.channels[name].register] for name in GAMMAS[:3])
    assert [next(iter(each), None) for each in holding] == banks


@pytest.mark.parametrize(
    "between", [write(1, 0x8001), "S 74W+ 00+ ~1 P", "S 74W+ ~1 P", "S 74W- P", GCR, read(1, 1)]
)
def test_the_pointer_serves_one_read_and_only_straight_after_it(between):
    assert registers(write(0), between, "S 74R+ 00+ 05- P")[0] is None


def test_an_id_in_a_longer_read_makes_none_of_it_trusted():
    assert rules(read(0x3C, 0, 0x21B6), chip="BUF08832") == ["id-in-multi-read"]


@pytest.mark.parametrize(
    ("vs", "vsh", "lowest", "highest"),
    [(16, 4, 256, 256), (18, 9, 512, 512), (10, 3, 308, 307), (12.8, 1.1, 88, 88)],
)
def test_a_stated_vsh_divides_the_halves_by_equation_1(vs, vsh, lowest, highest):
    def faults(*words):
        return alarms(*(write(pointer, code) for pointer, code in words), chip="BUF08630", vs=vs, vsh=vsh)

    assert faults((0, lowest), (3, 1023), (4, 0), (7, highest)) == []
    assert faults((0, lowest - 1), (7, highest + 1)) == ["half-supply-range"] * 2


@pytest.mark.parametrize(
    ("word", "found"), [(0x8004, []), (0x0480, ["warning"]), (0x0180, ["warning"]), (0x4404, ["error"])]
)
def test_the_gain_has_no_bits_in_its_high_byte(word, found):
    findings = check(write(0x1C, word), write(0x12, 0x81F4), chip="BUF08630").findings
    assert [(each.rule, each.severity) for each in findings] == [("unused-bits-set", each) for each in found]


@pytest.mark.parametrize(
    ("trace", "rule"),
    [
        ("S 74W+ 00+ 83+ {} S 74W+ P", "word-incomplete"),
        ("S 74W+ 00+ 83+ ~101 {} S 74W+ P", "byte-truncated"),
        ("S 74W+ 00+ 83+ {} 00- P", "data-nack"),
        ("S 74W+ {} 00- P", "data-nack"),
    ],
)
def test_a_write_that_power_off_cuts_short_is_no_fault(trace, rule):
    assert rules("VSD=1", trace.format("VSD=0 VSD=1"), chip="BUF08832") == []
    assert rules("VSD=1", trace.format(""), chip="BUF08832") == [rule]
