import pytest


@pytest.fixture(autouse=True)
def usual_terminal(monkeypatch, tmp_path):
    for name in ("NO_COLOR", "COLORFGBG"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.chdir(tmp_path)
