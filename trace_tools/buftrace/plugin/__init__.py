"""Put the decoders where sigrok and PulseView find them."""
