"""The TUI at the end of a pipe from the real sigrok-cli, which shares its terminal."""

import os
import select
import subprocess
import sys

import pytest

from tests.support import tool

termios = pytest.importorskip("termios")
fcntl = pytest.importorskip("fcntl")
from tests.doubles import wait_for  # noqa: E402 - it needs termios


def test_keys_reach_the_tui_and_do_not_stop_sigrok_cli(tmp_path):
    recording = tmp_path / "run.i2c"
    pipeline = (
        '"$0" -d demo:analog_channels=0 -c samplerate=20k --continuous -O binary | '
        '"$1" -m buftrace live - --samplerate 20k --scl D0 --sda D1 --record "$2"; echo "status $?"; read line'
    )
    terminal, inside = os.openpty()
    termios.tcsetwinsize(inside, (30, 100))
    shown = bytearray()

    def shows(text):
        while select.select([terminal], [], [], 0)[0]:
            shown.extend(os.read(terminal, 1 << 16))
        return text in shown

    with subprocess.Popen(
        ["sh", "-c", pipeline, tool("sigrok-cli"), sys.executable, recording],
        stdin=inside,
        stdout=inside,
        stderr=inside,
        env={**os.environ, "TERM": "xterm"},
        start_new_session=True,
        preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
    ):
        try:
            wait_for(lambda: shows(b"connected"), 60)
            os.write(terminal, b"p")
            wait_for(lambda: shows(b"PAUSED"))
            size = recording.stat().st_size
            wait_for(lambda: shows(b"") and recording.stat().st_size > size + 50_000)
            os.write(terminal, b"q")
            wait_for(lambda: shows(b"status 0"))
            assert termios.tcgetattr(inside)[3] & termios.ECHO
        finally:
            os.close(terminal)  # the hang-up ends whatever is left
            os.close(inside)
