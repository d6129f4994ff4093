"""The protocol core: layouts, parts, events, model and rules. It does no I/O."""
