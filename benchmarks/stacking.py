"""What the sigrok decoders cost on top of sigrok-cli's own i2c."""

import os
import shutil
import subprocess
from unittest.mock import patch

from .measure import BUFTRACE, WORK, Command, in_turn, report
from .traffic import session

_SECONDS = 5
_I2C = "i2c:scl=SCL:sda=SDA"


def run() -> None:
    if shutil.which("sigrok-cli") is None:
        report("Stack `ti_buf` on sigrok's `i2c`", "not measured: sigrok-cli is not installed")
        return
    decoders = WORK / "decoders"
    subprocess.run([BUFTRACE, "plugin", "install", "--dir", decoders], check=True, capture_output=True)

    def sigrok(stack: str) -> Command:
        """Every annotation of every decoder is printed."""
        return ["sigrok-cli", "-i", session(_SECONDS), "-P", stack]

    stacked = sigrok(f"{_I2C},ti_buf")
    with patch.dict(os.environ, SIGROKDECODE_DIR=str(decoders)):
        # A decoder that gave up would look fast.
        if b"latch VCOM" not in subprocess.run([*stacked, "-A", "ti_buf=latch"], capture_output=True).stdout:
            raise SystemExit("ti_buf annotates nothing in sigrok-cli")
        alone, *others = in_turn(
            sigrok(_I2C),
            stacked,
            ["env", "BUFTRACE_PLUGIN_PIPE=1", *stacked],
            sigrok("ti_buf_logic:scl=SCL:sda=SDA"),
        )
    report(f"sigrok-cli, `i2c` alone, {_SECONDS} s of a saturated 400 kHz bus", f"{alone.seconds:.2f} s")
    names = "`ti_buf` stacked on it", "`ti_buf` stacked on it, over the pipe", "`ti_buf_logic` in its place"
    for name, figure in zip(names, others, strict=True):
        report(f"The same with {name}", f"{figure.seconds:.2f} s ({figure.seconds / alone.seconds - 1:+.0%})")
