"""The command itself, in a real pseudo-terminal."""

import os
import select
import shlex
import subprocess
import sys

import pytest

from tests.support import SAMPLES

pty = pytest.importorskip("pty")
BURNS = SAMPLES / "boot-burns-every-time.sr"
VIEW = f"{shlex.quote(sys.executable)} -m buftrace view"
# A shell in a session of its own, whose first opening of the terminal makes that /dev/tty.
_SHELL = 'exec 0<>"$1" 1>&0 2>&0; eval "$2"'


def in_terminal(command, *dialogue):
    """`dialogue` is pairs of text to wait for and keys to send. Gives the exit status and all that was drawn."""
    near, far = pty.openpty()
    environment = {**os.environ, "TERM": "xterm", "COLUMNS": "80", "LINES": "24"}
    arguments = ["sh", "-c", _SHELL, "sh", os.ttyname(far), command]
    seen, dialogue = b"", list(dialogue)
    with subprocess.Popen(arguments, env=environment, start_new_session=True) as process:
        try:
            for _ in range(6000):
                ended = process.poll() is not None
                if select.select([near], [], [], 0.02)[0]:
                    seen += os.read(near, 1 << 16)
                elif ended:
                    return process.returncode, seen.decode()
                if dialogue and dialogue[0][0].encode() in seen:
                    os.write(near, dialogue.pop(0)[1].encode())
            pytest.fail(seen.decode())
        finally:
            process.kill()
            os.close(near)
            os.close(far)


def test_a_piped_capture_leaves_the_keyboard_working():
    command = f"cat {shlex.quote(str(BURNS))} | {VIEW} - -Y vcom"
    status, drawn = in_terminal(command, ("2 warnings", "/burn\r"), ("1 of 1", "q"))
    assert status == 0
    assert "/vcom" in drawn


def test_damage_is_repeated_on_leaving(write):
    write("cut.i2c", "S 74W+ 00+ 80+ 07+ P\nS 74W+ zz P\n")
    status, drawn = in_terminal(f"{VIEW} cut.i2c", ("Damaged", "q"))
    assert status == 2
    assert "cut.i2c: line 2" in drawn.splitlines()[-1]


def test_a_file_with_nothing_readable_ends_by_itself_with_one_line(write):
    write("bad.i2c", "# buftrace trace 1\nzz\n")
    status, drawn = in_terminal(f"{VIEW} bad.i2c")
    assert status == 2
    assert "bad.i2c: line 2" in drawn.splitlines()[-1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.sr"], "absent.sr: no such file"),
        ([BURNS], "needs a terminal"),
        ([BURNS, "-Y", "("], "filter, column 2"),
    ],
)
def test_what_cannot_be_shown_is_one_line(cli, arguments, cause):
    result = cli("view", *arguments)
    assert (result.status, result.err.count("\n")) == (2, 1)
    assert cause in result.err
