"""The pipe from a decoder to buftrace."""

import json
import subprocess
import sys
import types

import pytest

from buftrace.plugin import folders
from tests.bench import Bench
from tests.sigrok_support import BUS, as_printed, samples_of
from ti_buf import shim
from ti_buf.host import link

BURN = samples_of(Bench().send("S E8+ 12+ 41+ F2+ P"))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("decoders") / "ti_buf_logic"
    folders.install(path)
    return path


@pytest.fixture
def over_pipe(folder, tmp_path, monkeypatch):
    """Decode a burn. `script` is shell code that runs ahead of buftrace's Python."""
    monkeypatch.setenv("BUFTRACE_PLUGIN_PIPE", "1")

    def run(script="", **options):
        python = tmp_path / "python"
        python.write_text(f'#!/bin/sh\n{script}\nexec "{sys.executable}" "$@"\n')
        python.chmod(0o755)
        (folder / link.RECORD).write_text(json.dumps({"python": str(python)}))
        return [
            each.text for each in as_printed(shim.run([shim.Layer(shim.load(folder), options, BUS)], *BURN))
        ]

    return run


def test_the_helper_gets_nothing_of_the_hosts_own_python(over_pipe, monkeypatch, tmp_path):
    for name in ("PYTHONHOME", "PYTHONPATH", "LD_LIBRARY_PATH"):
        monkeypatch.setenv(name, str(tmp_path / "appimage"))
    (tmp_path / "json.py").write_text("raise SystemExit('imported from the working directory')")
    monkeypatch.chdir(tmp_path)
    assert "burn VCOM: code 498" in over_pipe("env > seen")
    assert "appimage" not in (tmp_path / "seen").read_text()


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("echo 'No module named ti_buf' >&2; exit 1", "does not answer (No module named ti_buf)"),
        ("echo Welcome", "does not answer"),
        ("""echo '{"protocol": 0}'""", "another version of buftrace"),
        ("""echo '{"protocol": 1}'; read line; echo '[null, null]'; exit""", "does not answer"),
    ],
)
def test_a_helper_that_fails_is_one_annotation_that_says_what_to_do(over_pipe, script, cause):
    (only,) = over_pipe(script)
    assert cause in only
    assert only.endswith("run `buftrace plugin install`, then restart this program")


def test_a_bad_option_comes_back_through_the_pipe(over_pipe):
    assert over_pipe(address="E8") == [
        "Cannot decode: option address is the 8-bit 0xE8; give its 7-bit form, 0x74"
    ]


def test_a_helper_that_hangs_at_its_start_is_given_up(tmp_path, monkeypatch):
    (tmp_path / "python").write_text("#!/bin/sh\nread line\n")
    (tmp_path / "python").chmod(0o755)
    monkeypatch.setattr(link, "_START_SECONDS", 0.01)
    with pytest.raises(link.Failure, match="does not answer"):
        link.Helper(str(tmp_path / "python"))


def test_the_helper_ends_with_the_decoder(over_pipe, monkeypatch):
    started, popen = [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(popen(*a, **k)) or started[-1])
    assert "burn VCOM: code 498" in over_pipe()
    assert [process.returncode is not None for process in started] == [True]


def test_the_helper_ends_when_its_host_dies():
    # The helper inherits the host's stderr here, so that pipe closes only once both are gone.
    script = """
import os, sys, tempfile
from ti_buf.host.link import Helper
tempfile.TemporaryFile = lambda: sys.stderr
helper = Helper(sys.executable)
os._exit(7)
"""
    host = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60)
    assert (host.returncode, host.stderr) == (7, b"")


def test_another_decoders_construct_is_neither_used_nor_replaced(folder, monkeypatch):
    theirs = types.ModuleType("construct")
    monkeypatch.setitem(sys.modules, "construct", theirs)
    (folder / link.RECORD).write_text("{}")
    outputs = shim.run([shim.Layer(shim.load(folder), channels=BUS)], *BURN)
    assert "burn VCOM: code 498" in [each.text for each in as_printed(outputs)]
    assert sys.modules["construct"] is theirs
