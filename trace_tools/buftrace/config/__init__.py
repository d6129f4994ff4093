"""buftrace.toml and [tool.buftrace], with the flags laid over them. A stored format; see docs/configuration.md."""
