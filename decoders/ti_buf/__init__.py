"""Texas Instruments BUF08630, BUF08821, BUF08832 and BUF12840 gamma buffers."""
