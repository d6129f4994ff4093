"""Traffic as it happens: where it comes from, and how it is recorded and handed on."""
