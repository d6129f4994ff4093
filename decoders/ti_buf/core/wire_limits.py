"""The figures that both framers go by: buftrace.wire with numpy, and ti_buf.adapter without."""

from .parts import FAST_MODE_CLOCK

GLITCH, HS_GLITCH = 50, 10  # ns: tSP of the I2C specification
SHORT_SAMPLE = 250  # ns; no SDA pulse outside Hs-mode is as short as two of these
SKEW = 25  # ns; well under any START hold time
REACH = 10_000  # samples ahead in which SCL pulses count as a spike's neighbours
SHORTEST_SETUP = 100  # ns; no coarser capture can prove a data set-up time too short
ABOVE_FAST_MODE_PLUS = 1_100_000  # Hz; any faster is Hs-mode


def idle_needed(clock: int | None) -> int:
    """Nanoseconds of idle bus ahead of a capture's first message that rule out an unseen master code."""
    if clock is None or clock <= FAST_MODE_CLOCK:
        return 0
    return 10_000 if clock > ABOVE_FAST_MODE_PLUS else 10**9 // clock
