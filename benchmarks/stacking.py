"""What the sigrok decoders cost on top of sigrok-cli's own i2c."""

import os
import shutil
import subprocess
from unittest.mock import patch

from .measure import BUFTRACE, ROUNDS, WORK, Command, in_turn, report
from .traffic import session

_I2C = "i2c:scl=SCL:sda=SDA"


def _sigrok(stack: str, seconds: int) -> Command:
    """Every annotation of every decoder is printed."""
    return ["sigrok-cli", "-i", session(seconds), "-P", stack]


def _compare(work: str, stack: str, seconds: int, rounds: int = ROUNDS, pipe: bool = False) -> None:
    with patch.dict(os.environ, SIGROKDECODE_DIR=str(WORK / "decoders"), BUFTRACE_PLUGIN_PIPE=str(int(pipe))):
        # A decoder that gave up would look fast.
        if b"latch VCOM = " not in subprocess.run(_sigrok(stack, 1), capture_output=True).stdout:
            raise SystemExit(f"sigrok-cli -P {stack} annotates no BUF traffic")
        alone, ours = in_turn(_sigrok(_I2C, seconds), _sigrok(stack, seconds), rounds=rounds)
    report(
        f"sigrok-cli with {work}, {seconds} s of a saturated 400 kHz bus",
        f"{ours.seconds:.1f} s, {ours.seconds / alone.seconds - 1:+.0%} on `i2c` alone",
    )


def run() -> None:
    if shutil.which("sigrok-cli") is None:
        report("sigrok-cli with the decoders", "not measured: sigrok-cli is not installed")
        return
    subprocess.run(
        [BUFTRACE, "plugin", "install", "--dir", WORK / "decoders"], check=True, capture_output=True
    )
    # The figure is a difference of two times, which a shared machine blurs; many short turns steady it.
    _compare("`ti_buf` stacked on `i2c`", f"{_I2C},ti_buf", 3, rounds=3 * ROUNDS)
    _compare("`ti_buf` stacked on `i2c`, over the pipe", f"{_I2C},ti_buf", 1, pipe=True)
    _compare("`ti_buf_logic`", "ti_buf_logic:scl=SCL:sda=SDA", 1)
