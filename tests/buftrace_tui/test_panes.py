"""What the panes show. Codes and volts are worked out from the bytes by the data sheets."""

import pytest

from tests.browsing import LARGE, SMALL, viewing
from tests.support import SAMPLES

BURNS = SAMPLES / "boot-burns-every-time.sr"
BANKS = SAMPLES / "hs-bank-switch.sr"
CURVES = """
@0 BKSEL=0
@1ms S 74W+ 3D+ Sr 74R+ 22+ 75- P
@2ms S 74W+ 00+ 03+ FF+ 03+ 00+ 02+ 00+ 01+ 00+ 80+ 00+ P
@3ms S 74W+ 00+ 00+ 00+ 00+ 64+ P
"""


async def test_the_list_has_time_device_operation_target_value_and_a_marker():
    async with viewing(BURNS, vs=18) as user:
        await user.press("]")
        assert user.row.startswith("▲ 13 6.000 ms 0x74 burn VCOM 498 8.754 V")
        assert user.row.endswith("otp-redundant, otp-low")
        assert "15 events  ✗ 1 error  ▲ 2 warnings" in user.screen


async def test_times_can_be_deltas_or_count_from_an_event():
    async with viewing(BURNS) as user:
        await user.press("]", "t", "down")
        assert "+0.150 ms" in user.row
        await user.press("T")
        assert " 0.000 ms" in user.row
        assert "-0.150 ms 0x74 burn" in user.pane("Events")


async def test_other_devices_can_be_hidden_and_shown():
    async with viewing(BURNS) as user:
        assert "0x48 other read 19 40" in user.pane("Events")
        await user.press("o")
        assert "0x48" not in user.pane("Events")
        await user.press("o")
        assert "0x48" in user.pane("Events")


async def test_the_detail_takes_a_burn_apart():
    async with viewing(BURNS, vs=18) as user:
        await user.press("]")
        detail = user.pane("Detail")
        for line in (
            "S 74W A 12 A 41 A F2 A P",
            "00...... pointer mode register access",
            "..010010 pointer 12, VCOM",
            "01...... D15-D14 burn to OTP",
            "......01 11110010 D9-D0 VCOM code 498 (8.754 V)",
        ):
            assert line in detail


async def test_fields_bytes_and_bits_on_the_wire_select_each_other():
    async with viewing(BURNS) as user:
        await user.press("]", "enter", *["down"] * 6)
        assert user.styled("Detail", "badge") == ["41|F2"]
        assert user.styled("Waveform", "badge") == ["|".join("0111110010")]
        await user.click("12 A")
        assert "pointer mode" in user.styled("Detail", "cursor")[0]
        await user.press("right", "enter")
        assert "/kind=burn 1 of 1" in user.pane("Events")


async def test_stepping_by_bytes_crosses_into_the_next_word():
    async with viewing(CURVES) as user:
        await user.type("ctrl+g", "5")
        await user.press("4", "right", "right", "right")
        assert "stage OUT3 512" in user.row


@pytest.mark.parametrize("size", [SMALL, LARGE])
@pytest.mark.parametrize(("suffix", "label"), [(".sr", "real edges"), (".i2c", "redrawn")])
async def test_the_waveform_marks_start_acks_and_stop_and_says_where_it_is_from(size, suffix, label):
    async with viewing(BURNS.with_suffix(suffix), size) as user:
        await user.press("]", "7")
        title, scl, _, sda, _, bits, names, *_ = (strip.text for strip in user.strips("Waveform"))
        assert label in title
        assert bits.replace(" ", "") == "S" + "11101000000100100100000111110010" + "P"
        assert names.count("ACK") == 4
        # Read the drawing as a receiver would: SDA at each rise of SCL. The last rise is the STOP's.
        sampled = "".join("01"[sda[x] in "─┌"] for x, cell in enumerate(scl) if cell == "┌")
        assert sampled == "111010000" + "000100100" + "010000010" + "111100100" + "0"


async def test_the_waveform_zooms_pans_and_fits_a_whole_message():
    async with viewing(BANKS) as user:
        await user.type("ctrl+g", "9")
        await user.press("7")
        before = user.pane("Waveform")
        await user.press("+")
        assert user.pane("Waveform").count("┌") < before.count("┌")
        await user.press("-", "right")
        assert user.pane("Waveform") != before
        await user.press("f")
        assert "74W" in user.pane("Waveform")
        assert "F2" in user.pane("Waveform")


async def test_the_chip_moves_with_the_cursor_and_shows_what_just_changed():
    async with viewing(BURNS, vs=18) as user:
        await user.type("ctrl+g", "9")
        assert "VCOM ? ? ? ? ? ? ? ?" in user.pane("Chip")
        await user.press("down")
        assert "VCOM 498 8.754 498 498 0-15 ? ? ?" in user.pane("Chip")
        assert user.styled("Chip", "changed") == ["498|8.754|498|498|0-15"]
        await user.press("]")
        assert "VCOM 498 8.754 498 498 2 ? ? ?" in user.pane("Chip")
        assert user.styled("Chip", "changed") == ["2"]
        await user.press("up", "up", "up", "up")
        assert "VCOM ? ? ? ? ? ? ? ?" in user.pane("Chip")


async def test_both_banks_and_the_pins_are_shown():
    async with viewing(BANKS) as user:
        await user.type("ctrl+g", "0.8ms")
        assert "BKSEL=0" in user.pane("Chip")
        assert "OUT2 820 820 ? ? 850 ? ?" in user.pane("Chip")
        assert "◇ bank 1" in user.pane("Curve")


async def test_each_of_two_chips_can_be_shown():
    async with viewing("S 74W+ 00+ 80+ 01+ P S 75W+ 00+ 80+ 02+ P", chip="BUF08832") as user:
        await user.press("down")
        assert "0x75 BUF08832" in user.pane("Chip")
        await user.press("a")
        assert "0x74 BUF08832" in user.pane("Chip")
        assert "OUT1 1 1" in user.pane("Chip")


async def test_the_curve_plots_outputs_and_staged_values_at_their_height():
    async with viewing(CURVES) as user:
        await user.press("G")
        *plot, ticks, legend = (strip.text for strip in user.strips("Curve")[1:])
        assert legend.split() == ["●", "output", "○", "staged"]

        def height(name, marker):
            (y,) = [y for y, line in enumerate(plot) if line[ticks.index(name) + 2] == marker]
            return plot[y].split("┤")[0].strip()

        assert [height(f"OUT{n}", "●") for n in range(1, 6)] == ["1023", "768", "512", "256", "0"]
        assert height("OUT1", "○") == "0"


async def test_the_history_follows_an_output_through_bank_switches():
    async with viewing(BANKS) as user:
        await user.type("ctrl+g", "6")
        await user.press("6", "right")
        assert "OUT2 = 820" in user.pane("History")
        assert "850┤" in user.pane("History")
        assert "820┤" in user.pane("History")
        await user.press("right", "right", "right")
        assert "0.800 ms - pin BKSEL 0" in user.row
        await user.press("down")
        assert "OUT3 = 710" in user.pane("History")
        await user.press("+", "+")
        assert "0.000 ms" not in user.pane("History")


async def test_every_pane_can_be_reached_and_maximised_at_80_by_24():
    async with viewing(BURNS, SMALL, vs=18) as user:
        await user.press("]")
        assert "burn VCOM 498" in user.row
        assert "VCOM 498 8.754 498 498 2" in user.pane("Chip")
        for title in ("Chip", "Curve", "Detail", "Findings", "History", "Waveform", "Events"):
            await user.press("tab")
            assert len(user.pane(title).split()) > 12
        await user.press("2", "backslash")
        assert "bank 1" in user.pane("Chip")
        assert "Events" not in user.screen
        await user.press("escape")
        await user.click("6 History")
        assert "VCOM = 498" in user.pane("History")


async def test_the_layout_follows_the_size_of_the_terminal():
    async with viewing(BURNS, SMALL) as user:
        await user.press("]")
        for size in ((20, 5), (120, 40), LARGE):
            await user.pilot.resize_terminal(*size)
        await user.sees("Fix:")
        assert "real edges" in user.screen


async def test_without_colour_the_cursor_and_the_changes_still_stand_out(monkeypatch):
    monkeypatch.setenv("NO_COLOR", "1")
    async with viewing(BURNS, SMALL) as user:
        await user.press("]", "d")
        segments = [s for title in ("Events", "Chip") for strip in user.strips(title)[1:] for s in strip]
        assert all(s.style.color is None or s.style.color.is_default for s in segments)
        marked = "".join(s.text for s in segments if s.style.reverse).split()
        assert marked == ["▲", "6.000", "ms", "0x74", "burn", "VCOM", "498", "2"]


async def test_a_light_terminal_gets_the_light_theme_and_a_key_changes_it(monkeypatch):
    monkeypatch.setenv("COLORFGBG", "0;15")
    async with viewing(BURNS, SMALL) as user:

        def brightness():
            return min(next(iter(user.strips("Events")[5])).style.bgcolor.triplet)

        assert brightness() > 200
        await user.press("d")
        assert brightness() < 50
