"""The terminal UI of buftrace."""

from .running import run_live, run_view

__all__ = ["run_live", "run_view"]
