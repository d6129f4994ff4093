"""Texas Instruments BUF08630, BUF08821, BUF08832 and BUF12840 gamma buffers.

Shows what each transfer does to the chip, and which rules of the data sheet it
breaks. `buftrace explain RULE` says more about a finding.

This decoder stacks on i2c, which passes on neither control pins nor bytes that
are cut short. If BKSEL, LD or EN moves, or the bus is noisy, use ti_buf_logic.
"""

import sys

# All of buftrace imports this package, but only a decoder host has sigrokdecode. Keep to Python 3.4.
if "sigrokdecode" in sys.builtin_module_names or "sigrokdecode" in sys.modules:
    from .pd import Decoder as Decoder
