"""Bit positions are those of the data sheets' timing figures."""

import pytest

from buftrace.browse.cursor import Cursor
from buftrace.browse.fields import pattern
from buftrace.browse.filters import Filter, parse_filter
from tests.browsing import loaded


@pytest.mark.parametrize(
    ("chip", "trace", "expected"),
    [
        ("BUF08832", "S 74W+ 52+ P", ["01...... acquire one channel", "..010010 12, VCOM"]),
        ("BUF08832", "S 74W+ C0+ P", ["11...... not allowed", "..000000 00, OUT1"]),
        ("BUF08832", "S 74W+ 3F+ Sr 74R+ 00+ 0C- P", ["....1100 MaxBank 12"]),
        ("BUF08832", "S 74W+ 00+ 81+ ~101 P", ["10000001 0x81, 129", "101..... cut short after 3 bits"]),
        ("BUF08630", "S 74W+ 1C+ 80+ 02+ P", ["10...... write, and latch all outputs", "00000010 gain -1"]),
        ("BUF12840", "S 74W+ 1C+ 00+ 01+ P", ["00011100 1C, read again", ".......1 Read Again"]),
        (
            "BUF12840",
            "S 74W+ 1B+ 4C+ 01+ P",
            [
                "00011011 1B, OUT11",
                "0....... stage only",
                "..0011.. unused, but set",
                "......00 00000001 OUT11 code 1",
            ],
        ),
    ],
)
def test_fields_lie_where_the_data_sheet_has_them(chip, trace, expected):
    cursor = Cursor(loaded(trace, chip=chip), Filter(), following=True)
    shown = [f"{pattern(cursor.event.item, field)} {field.meaning}" for field in cursor.fields]
    assert shown[-len(expected) :] == expected
    for field in cursor.fields:
        assert parse_filter(field.filter).mask(cursor.playback.table, cursor.row, cursor.row + 1).all()
