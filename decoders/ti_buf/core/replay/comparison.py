"""Judge the traffic as each part that a chip may be, and keep what is wrong on all of them."""

from collections.abc import Sequence

from ..bus import Idle, Item, Message, PinChange
from ..identify import Identification, Identity
from ..identify.masters import MASTER_PART
from ..mux import NO_CHANNELS
from ..parts import VARIANTS, Part
from ..parts.eeprom import EEPROM_ADDRESSES
from ..parts.layouts import GENERAL_CALL, POINTERS, Mode
from ..records import Finding, Log, ignore
from ..rules.coverage import ChipCoverage
from ..wording import address_text, parts_text
from .agreement import Agreement
from .bus_model import BusModel
from .repeats import Repeats

_Place = tuple[int | None, str | None]  # an address and a mux channel
# These concern the bus and are the same for every part, so the candidates' models are spared the master codes.
_BUS_RULES = ("hs-code-acked", "clock-too-fast")
_FOR_ALL = (GENERAL_CALL, *EEPROM_ADDRESSES)


def _on_parts(names: Sequence[str]) -> str:
    return f"on a {parts_text([part for part in VARIANTS if part.name in names])}"


class PartComparison:
    """One model that gives the events and the state, and one more for each candidate of an undecided chip."""

    def __init__(self, shown: BusModel, *, judging: bool) -> None:
        self.shown = shown
        self._judging = judging
        self._identification = Identification(())
        self._undecided: dict[_Place, Identity] = {}
        self._models: dict[Part, BusModel] = {}
        self._agreements: dict[_Place, Agreement] = {}
        self._repeats: dict[int | None, Repeats] = {}
        self._either_reported = False

    def adopt(self, identification: Identification) -> list[Finding]:
        """Take up what is known of the bus. Return the findings that now hold on every part that is left."""
        found = self._judge(self._held(), [])
        undecided = identification.undecided() if self._judging else []
        self._identification = identification
        self._undecided = {(each.address, each.mux_channel): each for each in undecided}
        variants = [part for part in VARIANTS if any(part in each.candidates for each in undecided)]
        self._models = {part: self._models.get(part) or self.shown.fork(Log(ignore)) for part in variants}
        for part, model in self._models.items():
            model.adopt(identification.as_variant(part))
        self.shown.adopt(identification)
        thresholds = self.shown.board.half_supply_codes or ()
        self._repeats = {
            each.address: self._repeats.get(each.address)
            or Repeats([*thresholds, *(code + 1 for code in thresholds)])
            for each in undecided
        }
        for each in identification.identities:
            if (agreement := self._agreements.get((each.address, each.mux_channel))) is not None:
                found += agreement.conclude([part.name for part in each.candidates])
        return found

    def feed(self, item: Item) -> list[Finding]:
        """Replay an item, and return the findings to report."""
        if not self._models:
            return self.shown.feed(item)
        hs, switching = self.shown.hs, self.shown.devices.routes.switching
        own = self.shown.feed(item)
        if type(item) is Message and item.data and not item.doubtful and not switching:
            address = item.data[0] >> 1
            repeats = self._repeats.get(address)
            if repeats is None and not own and not self._concerns_candidates(item, address):
                return own
            if repeats is not None and not own and repeats.hold(item, hs):
                return own
            if repeats is not None and repeats.note_judged(item, hs):
                return self._judge([*self._held(), (item, hs)], own)
        if (
            type(item) is PinChange
            and (item.name, item.level) == ("VSD", 1)
            and self.shown.board.new_chip_at_power_on
        ):
            for agreement in self._agreements.values():
                agreement.start_another_chip()
        if not _is_harmless(item):
            for repeats in self._repeats.values():
                repeats.judge_afresh()
        return self._judge([*self._held(), (item, hs)], own)

    def finish(self) -> list[Finding]:
        """Return the findings that only the end of the capture settles."""
        found, end = self._judge(self._held(), []), self.shown.time
        return found + self._merge(
            {part: model.finish(end) for part, model in self._models.items()}, self.shown.finish(end)
        )

    def coverage(self) -> list[ChipCoverage]:
        """Return what each chip's rules lacked. A rule that fired on some parts only lacked the part."""
        return [
            each._replace(undecided=tuple(agreement.undecided))
            if (agreement := self._agreements.get(place)) and place in self._undecided
            else each
            for place, each in self.shown.coverage().items()
        ]

    def _concerns_candidates(self, message: Message, address: int) -> bool:
        """Return whether a message to another device may change or break something on some part."""
        if message.pins or address in _FOR_ALL or address in self._identification.muxes.enable_bits:
            return True
        return any(model.awaits_download for model in self._models.values())

    def _held(self) -> list[tuple[Item, bool | None]]:
        held = (pending for repeats in self._repeats.values() for pending in repeats.take())
        return sorted(held, key=lambda pending: pending[0].number)

    def _judge(self, items: list[tuple[Item, bool | None]], own: list[Finding]) -> list[Finding]:
        found = {
            part: [finding for item, hs in items for finding in model.feed_in_mode(item, hs=hs)]
            for part, model in self._models.items()
        }
        return self._merge(found, own) if own or any(found.values()) else own

    def _merge(self, found: dict[Part, list[Finding]], own: list[Finding]) -> list[Finding]:
        merged = [each for each in own if self._place(each) is None]
        for place, identity in self._undecided.items():
            here = {
                part.name: [each for each in found[part] if self._place(each) == place]
                for part in self._candidates_now(identity)
            }
            if any(here.values()):
                agreement = self._agreements.setdefault(
                    place, Agreement(_on_parts, with_notes=True, one_chip=not identity.several)
                )
                merged += agreement.merge(here, wording=[each for each in own if self._place(each) == place])
        return merged + self._fault_of_either_chip()

    def _fault_of_either_chip(self) -> list[Finding]:
        """Return a finding if a pin shows a BUF12840, and each chip that may be it has a fault as one."""
        able = [each for each in self._identification.identities if each.answers and each.may_download]
        if self._either_reported or not all(
            each.may_be_master and each.channels == NO_CHANNELS for each in able
        ):
            return []
        agreements = (self._agreements.get((each.address, None)) for each in able)
        faults = [fault for each in agreements if each and (fault := each.unreported_fault(MASTER_PART.name))]
        if not faults or len(faults) < len(able):
            return []
        self._either_reported, mildest = True, min(faults, key=lambda each: each.severity.rank)
        text = "; ".join(f"at {address_text(each.address)}, {each.message}" for each in faults)
        message = (
            f"one of the chips is a {MASTER_PART.name}, and the traffic has a fault in every case: {text}"
        )
        return [faults[-1]._replace(rule="fault-in-every-case", severity=mildest.severity, message=message)]

    def _candidates_now(self, identity: Identity) -> Sequence[Part]:
        """Return the parts that a chip may be. On a line that mixes them, each board's die ID tells."""
        die_id = next((each.die_id for each in self.shown.devices if each.identity is identity), None)
        return [
            part for part in identity.candidates if die_id and part.die_id == die_id
        ] or identity.candidates

    def _place(self, finding: Finding) -> _Place | None:
        """Return the undecided chip that a finding is about, if the part matters to it."""
        place = finding.address, finding.mux_channel
        return place if place in self._undecided and finding.rule not in _BUS_RULES else None


def _is_harmless(item: Item) -> bool:
    """Return whether an item leaves the verdict on later writes as it was: a lull, a read or its pointer."""
    if not isinstance(item, Message):
        return isinstance(item, Idle)
    data = item.data
    if not data or item.pins or item.doubtful:
        return False
    return bool(data[0] & 1) or (
        len(data) == 2 and data[0] >> 1 > GENERAL_CALL and POINTERS[data[1]].mode is Mode.ACCESS
    )
