"""What each sniffer sends for a script such as "S E8+ 12+ Sr E9+ 02- P", after its firmware's source."""

from ti_buf.core.bus import Ending, Gap, Message

EXAMPLE = "S E8+ 12+ Sr E9+ 02+ 00- P"
DIE_ID = "S E8+ 3D+ Sr E9+ 22+ 80- P"
WRITE = "S E8+ 12+ 81+ F2+ P"
HALF_A_WORD = "S E8+ 12+ 81+ P"


def _text(script, start, stop, address, data=None):
    """`address` and `data` take the byte on the wire and whether it was ACKed."""
    out, first = [], False
    for token in script.split():
        if token in ("S", "Sr", "P"):
            out.append(stop if token == "P" else start(token) if callable(start) else start)
        else:
            out.append((address if first or data is None else data)(int(token[:2], 16), token[2] == "+"))
        first = token in ("S", "Sr")
    return "".join(out).encode("latin-1")


def _sign(ack):
    return "+" if ack else "-"


def _way(byte, words="WR"):
    return words[byte & 1]


def buspirate(script):
    return _text(script, "[", "]", lambda byte, ack: f"\\{byte:c}{_sign(ack)}")


def buspirate_terminal(script):
    return _text(script, "[", "]", lambda byte, ack: f"0x{byte:02X}{_sign(ack)}")


def buspirate5_2025(script):
    return _text(script, "[", "]\r\n", lambda byte, ack: f" 0x{byte:02X}{_sign(ack)}")


def buspirate5_2025_quiet(script):
    return _text(script, "[", "]\r\n", lambda byte, ack: f" 0x{byte:02X}{'-' * (not ack)}")


def _boxed(byte, ack):
    return f" [0x{byte:02X}]{_sign(ack)}"


def _boxed_quietly(byte, ack):
    return f" 0x[{byte:02X}{'-' * (not ack)}]"


def buspirate5_2026(script):
    return _text(script, "[", "]\r\n", _boxed)


def buspirate5_2026_quiet(script):
    return _text(script, "[", "]\r\n", _boxed_quietly)


def buspirate5_2026_seven(script):
    return _text(
        script, "[", "]\r\n", lambda byte, ack: f" {_way(byte)}[0x{byte >> 1:02X}]{_sign(ack)}", _boxed
    )


def buspirate5_2026_quiet_seven(script):
    def address(byte, ack):
        return f" {_way(byte)}[0x{byte >> 1:02X}]{'-' * (not ack)}"

    return _text(script, "[", "]\r\n", address, _boxed_quietly)


def i2cdriver(script, first=True):
    """Only a capture's first START is sent. The idle tick flushes an odd token."""
    tokens = []
    for token in script.split():
        if token == "P":
            tokens.append(2)
        elif token == "Sr" or (token == "S" and first and not tokens):
            tokens.append(1)
        elif token != "S":
            bits = int(token[:2], 16) << 1 | (token[2] == "-")
            tokens += [8 | bits >> shift & 7 for shift in (6, 3, 0)]
    return bytes.fromhex("".join(f"{token:X}" for token in tokens) + "0" * (len(tokens) % 2))


def i2cdriver_csv(script):
    way = ["WRITE"]

    def address(byte, ack):
        way[0] = _way(byte, ("WRITE", "READ"))
        return f"START,{way[0]},{byte >> 1},{'N' * (not ack)}ACK\r\n"

    return _text(
        script, "", "STOP,,,\r\n", address, lambda byte, ack: f"BYTE,{way[0]},{byte},{'N' * (not ack)}ACK\r\n"
    )


def pico(script):
    return _text(script, "s", "p\r\n", lambda byte, ack: f"{byte:02X}{'a' if ack else 'n'}")


def pigpio(script):
    return _text(script, "[", "]\n", lambda byte, ack: f"{byte:02X}{_sign(ack)}")


def whitehawk(script):
    return _text(
        script,
        lambda token: "1S" if token == "Sr" else "S",
        "s\n",
        lambda byte, ack: f"{byte >> 1:07b}{_way(byte)}{_sign(ack)}",
        lambda byte, ack: f"{byte:08b}{_sign(ack)}",
    )


def kongr45gpen(script):
    return _text(
        script,
        "\x1b[32m[\x1b[39m",
        "\x1b[31m]\x1b[39m\r\n",
        lambda byte, ack: f"\x1b[36m{byte >> 1:2x}\x1b[33m{_way(byte)}{'A' if ack else 'N'}\x1b[39m",
        lambda byte, ack: f"\x1b[39m{byte:2x}\x1b[33m{'A' if ack else 'N'}\x1b[39m",
    )


def notation(script):
    return _text(
        script,
        lambda token: f"{token} ",
        "P\r\n",
        lambda byte, ack: f"{byte >> 1:02X}{_way(byte)}{_sign(ack)} ",
        lambda byte, ack: f"{byte:02X}{_sign(ack)} ",
    )


TEXT_STREAMS = [
    buspirate_terminal,
    buspirate5_2025,
    buspirate5_2025_quiet,
    buspirate5_2026,
    buspirate5_2026_quiet,
    buspirate5_2026_seven,
    buspirate5_2026_quiet_seven,
    i2cdriver_csv,
    pico,
    pigpio,
    whitehawk,
    kongr45gpen,
    notation,
]
STREAMS = [buspirate, i2cdriver, *TEXT_STREAMS]


def script_of(items):
    """The items as a script again, with GAP for a gap and ? for a message that is not to be believed."""
    tokens = []
    for item in items:
        if isinstance(item, Gap):
            tokens.append("GAP")
        elif isinstance(item, Message) and item.doubtful:
            tokens.append("?")
        elif isinstance(item, Message):
            data = [f"{byte:02X}{'+- '[ack]}".strip() for byte, ack in zip(item.data, item.acks, strict=True)]
            tokens += ["Sr" if item.restart else "S", *data, *["P"] * (item.ending is Ending.STOP)]
    return " ".join(tokens)
