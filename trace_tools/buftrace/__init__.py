"""Protocol analyzer for TI gamma buffers."""
