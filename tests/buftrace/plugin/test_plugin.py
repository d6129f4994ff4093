import compileall
import json
import sys

import pytest

from buftrace.plugin.contents import user_directory

RECORD = "buftrace-install.json"


@pytest.fixture
def plugin(cli, tmp_path, monkeypatch):
    """Only the first test needs all of it compiled, which is slow."""
    monkeypatch.setattr(
        compileall,
        "compile_dir",
        lambda folder, quiet: compileall.compile_file(folder / "__init__.py", quiet=quiet),
    )
    return lambda verb: cli("plugin", verb, "--dir", tmp_path)


def edit_record(folder, **changes):
    (folder / RECORD).write_text(json.dumps(json.loads((folder / RECORD).read_text()) | changes))


def test_uninstall_takes_back_all_that_install_wrote(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    decoders = tmp_path / "libsigrokdecode" / "decoders"
    assert cli("plugin", "status").out.count("not installed") == 2
    assert cli("plugin", "install").status == 0
    assert sorted(path.name for path in decoders.iterdir()) == ["ti_buf", "ti_buf_logic"]
    for folder in decoders.iterdir():
        assert "Permission is hereby granted" in (folder / "bundled/construct/LICENSE").read_text()
    assert cli("plugin", "status").out.count("up to date") == 2
    assert cli("plugin", "uninstall").out.count("removed\n") == 2
    assert list(decoders.iterdir()) == []


@pytest.mark.parametrize(
    ("platform", "expected"), [("linux", ".local/share"), ("darwin", ".local/share"), ("win32", "Local")]
)
def test_each_system_has_its_decoder_directory(monkeypatch, tmp_path, platform, expected):
    monkeypatch.delenv("XDG_DATA_HOME", raising=False)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path / "Local"))
    monkeypatch.setattr(sys, "platform", platform)
    assert user_directory() == tmp_path / expected / "libsigrokdecode" / "decoders"


@pytest.mark.parametrize("name", ["ti_buf_logic/pd.py", "ti_buf_logic", f"ti_buf_logic/{RECORD}"])
def test_someone_elses_decoder_is_left_alone(plugin, tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("mine")
    refused = plugin("install")
    assert (refused.status, refused.err.count("\n")) == (2, 1)
    assert "ti_buf_logic: buftrace did not install this" in refused.err
    assert "left alone" in plugin("uninstall").out
    assert [path.name for path in tmp_path.iterdir()] == ["ti_buf_logic"]
    assert (tmp_path / name).read_text() == "mine"


def test_an_update_drops_old_files_and_keeps_the_users(plugin, tmp_path):
    plugin("install")
    folder = tmp_path / "ti_buf"
    for name in ("core/gone.py", "core/notes.txt", "pd.py"):
        (folder / name).write_text("old")
    edit_record(folder, files=[*json.loads((folder / RECORD).read_text())["files"], "core/gone.py"])
    assert "pd.py differs" in plugin("status").out
    assert plugin("install").status == 0
    assert not (folder / "core/gone.py").exists()
    assert "class Decoder" in (folder / "pd.py").read_text()
    assert "except for files" in plugin("uninstall").out
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [folder / "core/notes.txt"]


def test_a_damaged_record_removes_nothing_outside_its_folder(plugin, tmp_path):
    plugin("install")
    (tmp_path / "other.py").write_text("mine")
    edit_record(tmp_path / "ti_buf", files=["../other.py", str(tmp_path / "other.py"), "..", "", "core"])
    assert plugin("uninstall").status == 0
    assert (tmp_path / "other.py").exists()


def test_status_tells_of_a_python_that_has_gone(plugin, tmp_path):
    plugin("install")
    edit_record(tmp_path / "ti_buf", python=str(tmp_path / "gone"))
    first, second = plugin("status").out.splitlines()
    assert "gone cannot be run" in first
    assert second.endswith("up to date")


def test_a_directory_that_cannot_be_made_is_one_line(cli, tmp_path):
    (tmp_path / "file").write_text("")
    refused = cli("plugin", "install", "--dir", tmp_path / "file" / "decoders")
    assert (refused.status, refused.err.count("\n")) == (2, 1)
