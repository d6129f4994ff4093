"""Fully known chips, written from the data sheets. They share no code and no table with the model.

Where a data sheet gives a tolerance or can be read two ways, each chip draws its own answer.
"""

US, MS = 1_000, 1_000_000
GAMMA, VCOM, GAIN, HIGH, LOW = range(8), 0x12, 0x1C, 0x1E, 0x1F
REVISION, DIE_ID, MAXBANK = 0x3C, 0x3D, 0x3F
DIE_IDS = {
    "BUF08821A": 0b0010001001110101,
    "BUF08821B": 0b0010001001111101,
    "BUF08832": 0b0010001010000000,
    "BUF08630": 0b0010000110110110,
}
VARIANTS = (*DIE_IDS, "BUF12840")
BLANK = {GAIN: 1, HIGH: 0x3FF, LOW: 0}


class Slave:
    """The byte level that all parts share. `pins` is the board's own table."""

    def __init__(self, name, address, pins, rng):
        self.name, self.address, self.pins, self.rng = name, address, pins, rng
        self.pointer = 0
        self.deserved = set()  # warnings that a master may earn without breaking a rule
        self._bytes, self._due = [], []

    def later(self, time, action):
        self._due.append((time, action))

    def run_until(self, now):
        due, self._due = self._due, [each for each in self._due if each[0] > now]
        for time, action in due:
            if time <= now:
                action()

    def begin(self):
        self._bytes = []

    def take(self, byte):
        """Returns whether the byte is ACKed."""
        self._bytes.append(byte)
        if len(self._bytes) == 1:
            return self.point(byte)
        if len(self._bytes) % 2:
            self.write(self._bytes[-2] << 8 | byte)
        return True

    def give(self):
        if not self._bytes:
            word = self.read()
            self._bytes = [word & 0xFF, word >> 8]
        return self._bytes.pop()

    def with_noise(self, code):
        """D15-D10 of a DAC read have no meaning."""
        return code | (self.rng.getrandbits(6) << 10 if self.noisy else 0)


class OtpChip(Slave):
    def __init__(self, name, address, pins, rng, blank):
        super().__init__(name, address, pins, rng)
        self.is_08821 = name.startswith("BUF08821")
        self.names = {**{p: f"OUT{p + 1}" for p in GAMMA}, VCOM: "VCOM"}
        if not self.is_08821:
            self.names |= {HIGH: "VCOM_HIGH", LOW: "VCOM_LOW"}
        if name == "BUF08630":
            self.names[GAIN] = "GAIN"
        self.noisy = rng.random() < 0.2
        self.write_jumps = self.is_08821 and rng.random() < 0.5
        self.reloads = name == "BUF08832" or (name == "BUF08630" and rng.random() < 0.5)
        self.reads_fixed_bits = rng.random() < 0.5
        self.staged_limits_count = rng.random() < 0.5
        self.acquire_time = (250 * US, 310 * US) if self.is_08821 else (670 * US, 830 * US)
        self.set_up_time = 20 * US if self.is_08821 else MS
        self.otp = [{p: BLANK.get(p, 512) for p in self.names} for _ in range(2)]
        self.burns = [dict.fromkeys(self.names, 0) for _ in range(2)]
        for bank in () if blank else (0, 1):
            for pointer in self.names:
                if rng.random() < 0.7:
                    self.otp[bank][pointer] = self.legal_code(pointer)
                    self.burns[bank][pointer] = rng.choice((1, 1, 2, 3, rng.randint(1, 16)))
        self.maxbank, self.burned_since_acquire = 0, False
        self._at_stop = None
        self._load_all()

    def legal_code(self, pointer):
        if pointer == GAIN:
            return 1 << self.rng.randrange(8)
        least, most = 0, 1023
        if pointer == VCOM:
            least, most = {"BUF08821A": (0, 1023), "BUF08821B": (384, 511)}.get(self.name, (0, 960))
        elif pointer in (HIGH, LOW):
            least, most = (600, 1023) if pointer == HIGH else (0, 400)
        elif self.name == "BUF08630":
            least, most = (512, 1023) if pointer < 4 else (0, 511)
        return self.rng.choice((least, most, *[self.rng.randint(least, most)] * 8))

    def reset_time(self, power_on):
        if self.name == "BUF08630":
            return 1200 * US if power_on else MS
        return 560 * US if self.is_08821 else 830 * US  # BUF08832 states none; an acquire's will do

    @property
    def bank(self):
        return self.pins["BKSEL"]

    def _load_all(self):
        self.registers = [dict(cells) for cells in self.otp]
        self.latched = dict(self.registers[self.bank])

    def reset(self, now, power_on):
        self._due = []
        self.pointer, self.maxbank = self.rng.choice(GAMMA), self.rng.choice((0, self.maxbank))
        self.latched = {p: BLANK.get(p, 512) for p in self.names}
        self.registers = [dict(self.latched), dict(self.latched)]
        self.later(now + self.rng.randint(400 * US, self.reset_time(power_on)), self._load_all)

    def edge(self, pin, now):
        if pin == "BKSEL" and self.reloads:
            self.later(now + self.rng.randint(*self.acquire_time), lambda: self._load(self.names))
        elif pin == "BKSEL":
            self.latched = dict(self.registers[self.bank])

    def _load(self, pointers):
        for p in pointers:
            self.latched[p] = self.registers[self.bank][p] = self.otp[self.bank][p]

    def _acquire(self, pointers, counted):
        self._load(pointers)
        self.maxbank = max(max(self.burns[self.bank][p] for p in counted) - 1, 0)
        self.burned_since_acquire = False

    def point(self, byte):
        mode, pointer = byte >> 6, byte & 0x3F
        spare = not self.is_08821 and pointer <= (0x20 if self.name == "BUF08630" else 0x17)
        if mode == 3 or not (pointer in self.names or spare or (mode == 0 and pointer >= REVISION)):
            return False
        self.pointer = pointer
        if mode == 1 and pointer in self.names:
            self._at_stop = (self.rng.randint(32 * US, 40 * US), lambda: self._acquire([pointer], [pointer]))
        elif mode == 2:
            delay = self.rng.randint(*self.acquire_time)
            self._at_stop = (delay, lambda: self._acquire(self.names, [*GAMMA, VCOM]))
        return True

    def stop(self, now):
        if self._at_stop:
            self.later(now + self._at_stop[0], self._at_stop[1])
        self._at_stop = None

    def write(self, word):
        pointer, code, bank = self.pointer, word & 0x3FF, self.bank
        self.pointer = VCOM if pointer == 7 and self.write_jumps else pointer + 1
        if pointer in self.names:
            self.registers[bank][pointer] = code
        if word >> 15:
            self.latched = dict(self.registers[bank])
        elif word >> 14 and pointer in self.names:
            self.latched[pointer] = code
            self._at_stop = (self.rng.randint(0, 250 * US), lambda: self._burn(bank, pointer, code))
        self._watch_limits()

    def _burn(self, bank, pointer, code):
        self.burned_since_acquire = True
        if self.burns[bank][pointer] < 16:
            self.otp[bank][pointer] = code
            self.burns[bank][pointer] += 1

    def _watch_limits(self):
        for vcom in (self.latched, self.registers[self.bank]):
            if self._limited(vcom[VCOM], self.latched) != vcom[VCOM]:
                self.deserved.add("vcom-clamped")

    def run_until(self, now):
        if self._due:
            super().run_until(now)
            self._watch_limits()

    def _limited(self, code, limits):
        if self.is_08821 or limits[HIGH] < limits[LOW]:
            return code
        return min(max(code, limits[LOW]), limits[HIGH])

    def fixed(self, pointer, code):
        """BUF08821B's VCOM has D9-D7 fixed at 011."""
        return code & 0x7F | 0x180 if (self.name, pointer) == ("BUF08821B", VCOM) else code

    def read(self):
        pointer, registers = self.pointer, self.registers[self.bank]
        self.pointer = VCOM if pointer == 7 and self.is_08821 else pointer + 1
        if pointer not in self.names:
            return {REVISION: 1, DIE_ID: DIE_IDS[self.name], MAXBANK: self.maxbank}.get(pointer, 0)
        code = registers[pointer]
        if pointer == VCOM:
            code = self._limited(code, registers if self.staged_limits_count else self.latched)
        return self.with_noise(self.fixed(pointer, code) if self.reads_fixed_bits else code)

    def outputs(self):
        vcom = self.fixed(VCOM, self._limited(self.latched[VCOM], self.latched))
        return {**{self.names[p]: self.latched[p] for p in GAMMA}, "VCOM": vcom}


class Buf12840(Slave):
    """Its master mode is driven from bus.py."""

    def __init__(self, name, address, pins, rng, blank):
        super().__init__(name, address, pins, rng)
        self.names = {p: f"OUT{p}" for p in range(12)}
        self.noisy = rng.random() < 0.2
        self.clock = rng.choice((71_000, 87_000, 100_000, rng.randint(71_000, 100_000)))
        self.read_order = rng.choice(("at once", "by bank", "by bank", "bank 1 first", "by word"))
        self.follows_download = rng.random() < 0.5  # with LD low
        self.registers = [{p: 0 if blank else self.legal_code(p) for p in self.names} for _ in range(2)]
        self.read_again = False
        self.latch()

    def legal_code(self, pointer):
        return self.rng.randrange(1024)

    def latch(self):
        self.latched = dict(self.registers[self.pins["BKSEL"]])

    def reset(self, now, power_on):
        self.registers = [dict.fromkeys(self.names, 0) for _ in range(2)]
        self.latch()

    def edge(self, pin, now):
        if pin in ("LD", "BKSEL") and not self.pins["LD"]:
            self.latch()

    def point(self, byte):
        self.pointer = byte
        return byte == 0x1C or (byte < 0x20 and byte & 0xF < 12)

    def stop(self, now):
        """Nothing waits for STOP."""

    def write(self, word):
        bank, channel = divmod(self.pointer, 16)
        if self.pointer == 0x1C:
            self.read_again = bool(word & 1)
        elif channel < 12:
            self.pointer += 1
            self.registers[bank][channel] = word & 0x3FF
            if word >> 15 or not self.pins["LD"]:
                self.latch()

    def read(self):
        bank, channel = divmod(self.pointer, 16)
        self.pointer += 1
        return self.with_noise(self.registers[bank & 1].get(channel, 0))

    def bank_starts(self):
        """Table 4."""
        return (361, 405) if self.pins["EA1"] else (0, 24)

    def eeprom_reads(self):
        """Each as its word address and length."""
        first, second = self.bank_starts()
        return {
            "at once": [(first, second + 24 - first)],
            "by bank": [(first, 24), (second, 24)],
            "bank 1 first": [(second, 24), (first, 24)],
            "by word": [(start + offset, 2) for start in (first, second) for offset in range(0, 24, 2)],
        }[self.read_order]

    def downloaded(self, address, eeprom, last):
        """The byte at this word address has just been read."""
        for bank, start in enumerate(self.bank_starts()):
            channel, low = divmod(address - start, 2)
            if low and channel in self.names:
                self.registers[bank][channel] = (eeprom[address - 1] << 8 | eeprom[address]) & 0x3FF
                if last or (self.follows_download and not self.pins["LD"]):
                    self.latch()

    def fixed(self, pointer, code):
        return code

    def outputs(self):
        return {name: self.latched[p] for p, name in self.names.items()}


def make_chip(name, *arguments):
    return (Buf12840 if name == "BUF12840" else OtpChip)(name, *arguments)
