"""Texas Instruments BUF08630, BUF08821, BUF08832 and BUF12840 gamma buffers.

Shows what each transfer does to the chip, and which rules of the data sheet it
breaks. `buftrace explain RULE` says more about a finding.

This decoder frames the I2C bus itself. Unlike ti_buf on top of i2c, it drops
spikes, sees bytes that are cut short, checks bus timing, and follows the
chip's control pins. Assign only the pins that were captured.
"""

# `buftrace plugin install` makes this the __init__.py of the ti_buf_logic folder. Keep to Python 3.4.
from .pd_logic import Decoder

__all__ = ["Decoder"]
