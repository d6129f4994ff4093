"""The `check_trace` fixture. pytest loads this at every start, so it imports nothing more until it is used."""

from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from .testing import TraceChecker


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addini(
        "buftrace_config", "buftrace's configuration file (default: the nearest from rootdir up)", "paths"
    )


@pytest.fixture(scope="session")
def check_trace(pytestconfig: pytest.Config) -> "TraceChecker":
    """Check a capture file or trace notation as `buftrace check` does, and return a run to assert on."""
    from .config.files import find_config, load_config
    from .testing import TraceChecker

    named = pytestconfig.getini("buftrace_config")
    return TraceChecker(load_config(named[0]) if named else find_config(pytestconfig.rootpath))
