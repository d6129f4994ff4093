"""A board: chips, an EEPROM and pins on one bus, whose traffic is written down as tokens of notation."""

from typing import NamedTuple

from tests.simulation.chips import MS, US, Buf12840, make_chip

PINS = ("VSD", "BKSEL", "LD", "EN", "EA0", "EA1")
BYSTANDERS = (0x1A, 0x48, 0x68)


class Token(NamedTuple):
    time: int
    text: str
    clock: int  # Hz
    by_chip: bool  # part of a download


class OutOfTokensError(Exception):
    """The recording is full, wherever the bus has got to."""


class Bus:
    def __init__(self, rng, parts, pins, blank):
        """`parts` are names by address; `pins` are levels by name."""
        self.rng, self.pins = rng, pins
        self.chips = [make_chip(name, address, pins, rng, blank) for address, name in parts.items()]
        self.downloader = next((chip for chip in self.chips if isinstance(chip, Buf12840)), None)
        self.eeprom = bytearray(rng.randbytes(512))
        for address in (*range(0, 48, 2), *range(361, 429, 2)):
            self.eeprom[address] &= 3
        self.tokens, self.room = [], None
        self.now, self.clock = 50 * US, 400_000
        self.open = self._by_chip = False
        self._slave = None

    def wait(self, duration):
        self.now += duration
        for chip in self.chips:
            chip.run_until(self.now)

    def _emit(self, text, periods=0):
        if len(self.tokens) == self.room:
            raise OutOfTokensError
        self.tokens.append(Token(self.now, text, self.clock, self._by_chip))
        self.wait(periods * -(-(10**9) // self.clock))

    def set_pin(self, name, level):
        self.wait(US)
        self._emit(f"{name}={level}")
        changed, self.pins[name] = self.pins[name] != level, level
        for chip in self.chips if changed and self.pins["VSD"] else ():
            chip.reset(self.now, power_on=True) if name == "VSD" else chip.edge(name, self.now)
        if self.open:
            self.wait(10 * US)

    def start(self, address, read=False, answered=None):
        """`answered` overrules the slave. Returns whether the address is ACKed."""
        self.wait(2 * US * self.open)
        self._emit("Sr" if self.open else "S", 1)
        self.open = True
        self.wait(200)
        self._slave = next((chip for chip in self.chips if chip.address == address), None)
        if answered is None:
            answered = self._slave is not None or address in (0, 0x50, 0x51, *BYSTANDERS)
        if self._slave:
            self._slave.begin()
        self._emit(f"{address:02X}{'WR'[read]}{'-+'[answered]}", 9)
        return answered

    def send(self, *data, answered=True):
        """Stops at a NACK, as a driver does."""
        for byte in data:
            if len(self.tokens) == self.room:
                raise OutOfTokensError
            ack = answered and (self._slave is None or self._slave.take(byte))
            self._emit(f"{byte:02X}{'-+'[ack]}", 9)
            if not ack:
                return

    def receive(self, count, nack_last=True, source=None):
        source = source or (self._slave.give if self._slave else lambda: self.rng.randrange(256))
        for left in range(count, 0, -1):
            self._emit(f"{source():02X}{'-' if left == 1 and nack_last else '+'}", 9)

    def cut_byte(self, bits):
        self._emit(f"~{bits}", len(bits))

    def stop(self):
        self.wait(10**9 // self.clock // 2 + 200)
        self._emit("P")
        self.open = False
        for chip in self.chips:
            chip.stop(self.now)

    def general_call_reset(self):
        self.start(0)
        self.send(6)
        for chip in self.chips:
            chip.reset(self.now, power_on=False)
        self.stop()

    def point_eeprom(self, address, answered=True):
        wide = self.pins["EA0"]
        if self.start(0x50 if wide else 0x50 + (address >> 8), answered=answered):
            self.send(*divmod(address, 256)[not wide :])
        return answered

    def read_eeprom(self, address, length, each_byte=lambda address: None):
        self.point_eeprom(address)
        self.start(0x50 if self.pins["EA0"] else 0x50 + (address >> 8), read=True)
        for at in range(address, address + length):
            self.receive(1, at == address + length - 1, iter([self.eeprom[at]]).__next__)
            each_byte(at)
        self.stop()

    def download(self, refusals=0, reads=None):
        """The BUF12840 is master: `refusals` tries go unanswered, and the tenth is the last."""
        chip, host_clock = self.downloader, self.clock
        self.clock, self._by_chip = chip.clock, True
        whole = reads is None
        reads = chip.eeprom_reads() if whole else reads
        for _ in range(refusals):
            self.point_eeprom(reads[0][0], answered=False)
            self.stop()
            self.wait(self.rng.randint(850 * US, MS))
        if refusals < 10:
            last = sum(reads[-1]) - 1 if whole else None
            for address, length in reads:
                self.wait(5 * US)
                self.read_eeprom(address, length, lambda at: chip.downloaded(at, self.eeprom, at == last))
        self.clock, self._by_chip = host_clock, False
