"""A chip's state as plain values: for showing it, and for carrying it to the next capture."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

from .model.bank import Bank
from .model.burn_counts import BurnCount, BurnCounts
from .model.cell import Cell, Origin, same
from .model.chip import Chip
from .model.vcom import LimitRanges, limits_in
from .parts import BURNS, BankEdge, Part, any_of


@dataclass(frozen=True)
class ChannelState:
    """One channel of one bank. None is unknown."""

    register: int | None = None
    otp: int | None = None
    burns: tuple[int, int] = (0, BURNS)  # the least and the most used


@dataclass(frozen=True)
class BankState:
    """The channels of one bank."""

    number: int | None  # None: the selected bank, while BKSEL is unknown
    channels: Mapping[str, ChannelState]
    # After MaxBank has counted the most used channel: each one's burns, if it was that one.
    if_most_used: Mapping[str, int] = field(default_factory=dict)
    # By VCOM, what its reads have shown of the limits in OTP, where those are not known.
    limit_ranges: Mapping[str, LimitRanges] = field(default_factory=dict)
    limits_loaded: bool = False  # the registers and outputs hold the limits of these OTP cells


@dataclass(frozen=True)
class DeviceState:
    """What is known of one chip at one moment."""

    address: int | None  # None for a BUF12840 that was only seen downloading
    part: Part
    outputs: Mapping[str, int | None]  # the code on each output pin
    # The second register stage: VCOM before its limits, the limits, the gain.
    latched: Mapping[str, int | None]
    banks: tuple[BankState, ...]
    pins: Mapping[str, int | None] = field(default_factory=dict)
    staged: frozenset[str] = frozenset()  # channels written and not latched since
    busy: str = ""  # what the chip is in the middle of
    mux_channel: str | None = None  # such as "0x70:1", for a chip behind a stated mux
    bksel_moved: bool = field(default=False, compare=False)  # in this capture, so it is not tied to its level

    @property
    def chip(self) -> str | None:
        """The part's name, if it is known which it is."""
        return self.part.name if self.part.identified else None

    @property
    def selected(self) -> BankState | None:
        """The bank that BKSEL selects."""
        return next((bank for bank in self.banks if bank.number == self.pins.get("BKSEL")), None)


def snapshot(
    chip: Chip, address: int | None, mux_channel: str | None, *, busy: str = "", loading: Collection[str] = ()
) -> DeviceState:
    """Return a chip's state. The channels in `loading` are being loaded just now, and so are unknown."""
    part, current, banks = chip.part, chip.bank, chip.banks
    if current.number is None and part.otp:
        banks = [*(bank.allowing_for(current) for bank in banks), current]

    def channel(bank: Bank, name: str) -> ChannelState:
        # A part that reloads at each edge has no registers for the bank that is not selected. One that may
        # reload has only those that a reload would give.
        kept = BankEdge.RELOAD not in part.bank_edge or (
            len(part.bank_edge) > 1 and same(bank.registers[name], bank.otp[name])
        )
        held = name not in loading if bank is current else kept
        register, burns = bank.registers[name].code if held else None, bank.burns[name]
        if not part.otp:
            return ChannelState(register, burns=(0, 0))
        return ChannelState(register, otp=bank.otp[name].code, burns=(burns.min, burns.max))

    names = part.known_channels
    return DeviceState(
        address,
        part,
        outputs={name: None if name in loading else chip.output(name) for name in part.output_names},
        latched={name: None if name in loading else chip.outputs[name].code for name in names},
        banks=tuple(
            BankState(
                bank.number,
                {name: channel(bank, name) for name in names},
                dict(bank.burns.if_most_used),
                *_limit_ranges(chip, bank),
            )
            for bank in banks
        ),
        pins={pin: chip.pins[pin] for pin in (("BKSEL", "VSD") if part.otp else chip.pins)},
        staged=frozenset(current.staged),
        busy=busy,
        mux_channel=mux_channel,
    )


def _limit_ranges(chip: Chip, bank: Bank) -> tuple[dict[str, LimitRanges], bool]:
    """Return a BankState's `limit_ranges` and `limits_loaded`."""
    vcoms = (chip.part.channels[name] for name in chip.part.limited_vcoms)
    unknown = [vcom for vcom in vcoms if None in limits_in(vcom, bank.otp)]
    ranges = {vcom.name: chip.vcom_reads[vcom.name].ranges(vcom, bank.otp) for vcom in unknown}
    ranges = {name: each for name, each in ranges.items() if each != LimitRanges()}
    limits = [limit for name in ranges for limit in chip.part.limited_vcoms[name]]
    return ranges, bool(limits) and all(
        bank.registers[name] is bank.otp[name] is chip.outputs[name] for name in limits
    )


def without_values(state: DeviceState) -> DeviceState:
    """Return a state in which every code and count is unknown."""
    return replace(
        state,
        outputs=dict.fromkeys(state.outputs),
        latched=dict.fromkeys(state.latched),
        banks=tuple(
            BankState(bank.number, dict.fromkeys(bank.channels, ChannelState())) for bank in state.banks
        ),
    )


def agreed_state(whole: DeviceState, by_channel: Sequence[DeviceState]) -> DeviceState:
    """Return what holds both for one chip, and for the chip that was used last if a mux hides several."""
    if not by_channel:
        return whole
    last = by_channel[-1]
    if last.part.output_names != whole.part.output_names:
        return replace(last, mux_channel=whole.mux_channel)

    def agreed(codes: Callable[[DeviceState], Mapping[str, int | None]]) -> dict[str, int | None]:
        return {
            name: code
            if codes(last).get(name) == code
            and all(codes(each).get(name) in (None, code) for each in by_channel)
            else None
            for name, code in codes(whole).items()
        }

    def channel(one: ChannelState, other: ChannelState) -> ChannelState:
        return ChannelState(
            register=one.register if one.register == other.register else None,
            otp=one.otp if one.otp == other.otp else None,
            burns=(min(one.burns[0], other.burns[0]), max(one.burns[1], other.burns[1])),
        )

    banks = tuple(
        BankState(
            mine.number,
            {
                name: channel(each, theirs.channels.get(name, ChannelState()))
                for name, each in mine.channels.items()
            },
        )
        for mine, theirs in zip(whole.banks, last.banks, strict=False)
    )
    parts = {part.name for each in (whole, last) for part in each.part.candidates}
    return replace(
        whole,
        part=whole.part if {*last.part.candidates} <= {*whole.part.candidates} else any_of(parts),
        outputs=agreed(lambda state: state.outputs),
        latched=agreed(lambda state: state.latched),
        banks=banks,
    )


def restore(chip: Chip, state: DeviceState) -> None:
    """Start a new chip from the end of an earlier capture."""

    def bank(saved: BankState) -> Bank:
        channels = {name: saved.channels.get(name, ChannelState()) for name in chip.outputs}
        return Bank(
            saved.number,
            registers={name: Cell(each.register, Origin.SAVED) for name, each in channels.items()},
            otp={name: Cell(each.otp, Origin.SAVED_OTP) for name, each in channels.items()},
            burns=BurnCounts(
                {name: BurnCount(*each.burns) for name, each in channels.items()},
                {name: count for name, count in saved.if_most_used.items() if name in channels},
            ),
        )

    outputs = {name: Cell(state.latched.get(name), Origin.SAVED) for name in chip.outputs}
    banks = [bank(saved) for saved in state.banks]
    for saved, each in zip(state.banks, banks, strict=True):
        for name in saved.limit_ranges.keys() & chip.part.limited_vcoms.keys():
            chip.vcom_reads[name].restore(chip.part.channels[name], each.otp, saved.limit_ranges[name])
            for limit in chip.part.limited_vcoms[name] if saved.limits_loaded else ():
                outputs[limit] = each.registers[limit] = each.otp[limit]
    chip.restore(banks, outputs, bksel=state.pins.get("BKSEL"))
