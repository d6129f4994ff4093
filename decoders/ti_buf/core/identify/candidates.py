"""Conclude from the evidence which parts a chip may be, and which of them to show it as."""

from collections.abc import Sequence
from dataclasses import replace

from ..bus import NACK
from ..parts import BY_DIE_ID, DEFAULT_PART, VARIANTS, Part, Role, any_of
from ..parts.layouts import POINTERS, Mode
from ..parts.relatives import RELATIVES, RELATIVES_BY_DIE_ID
from ..parts.stepping import route
from ..wording import either_text
from .evidence import Evidence, Write
from .identity import Basis, Identity

_MOST_REASONS = 3
_HABIT = 3  # writes to so many pointers that only one family has are no slip of the firmware
_BURN = "a word asks for a burn"
_ACQUIRES = (Mode.SINGLE_ACQUIRE, Mode.GENERAL_ACQUIRE)


def conclude(address: int, evidence: Evidence, *, trust_burns: bool) -> Identity:
    """Return the identity of a chip of ours whose part the user has not named.

    `trust_burns`: nothing else on the bus suggests that a word with D14 set may be for a part with no OTP.
    """
    if (part := BY_DIE_ID.get(evidence.die_id or 0)) is not None:
        return Identity(address, part, (part,), f"its die ID, {evidence.die_id:04X}", Basis.DIE_ID)
    if evidence.die_id is not None:
        basis = f"its die ID, {evidence.die_id:04X}, is unknown"
        return Identity(address, DEFAULT_PART, DEFAULT_PART.candidates, basis, unknown_die_id=True)
    fitting, reasons = _fitting(evidence)
    family, hunch = _likeliest_family(evidence, fitting)
    with_otp = [part for part in fitting if part.otp]
    # A burn is the one thing that the firmware sends which counts as evidence, since it cannot be undone.
    asked = _otp_request(
        evidence, strict=bool(hunch and not family[0].otp) or _uses_pointers_without_otp(evidence, fitting)
    )
    if asked and (trust_burns or asked != _BURN) and with_otp and with_otp != fitting:
        fitting, reasons = with_otp, [*reasons, asked]
        family, hunch = _likeliest_family(evidence, fitting)
    shown = any_of(part.name for part in family)
    basis, by = f"its behaviour: {', '.join(reasons[:_MOST_REASONS])}", Basis.BEHAVIOUR
    if not reasons:
        basis, by = "nothing in the traffic tells which part it is", Basis.NONE
    return Identity(address, shown, tuple(fitting), basis, by, hunch="" if shown is DEFAULT_PART else hunch)


def either(identities: Sequence[Identity]) -> Identity:
    """Return one identity that stands for each of these in turn."""
    answering = [each for each in identities if each.answers] or identities[:1]
    first = replace(answering[0], several=len(identities) > 1)
    if other := next((each for each in answering if each.part is None), None):
        return other
    parts = tuple(part for part in VARIANTS if any(part in each.candidates for each in answering))
    if all(each.candidates == parts for each in answering):
        return first
    shown = any_of(part.name for part in parts) if all(part.otp for part in parts) else DEFAULT_PART
    basis = "the mux may have been switched while traffic was lost"
    return replace(first, part=shown, candidates=parts, basis=basis, by=Basis.NONE, hunch="")


def on_mixed_line(identity: Identity, evidence: Evidence, named: Part | None) -> Identity:
    """Return an identity that stands for each part whose die ID a production line shows, of those that are `named`."""
    die_ids = {evidence.die_id, *evidence.later_die_ids} - {None}
    parts = tuple(part for part in (named.candidates if named else VARIANTS) if part.die_id in die_ids)
    if len(parts) == 1 and identity.part is None:  # the first board is a relative, which must hide no other
        return Identity(identity.address, parts[0], parts, f"its die ID, {parts[0].die_id:04X}", Basis.DIE_ID)
    if len(parts) < 2:
        return identity
    basis = identity.basis and f"its die IDs, {' and '.join(f'{part.die_id:04X}' for part in parts)}"
    return replace(
        identity, part=any_of(part.name for part in parts), candidates=parts, basis=basis, several=True
    )


def _fitting(evidence: Evidence) -> tuple[list[Part], list[str]]:
    """Return the variants that best fit what the chip did, and what speaks against the rest."""
    facts = {part: (evidence.impossible(part), evidence.unlikely(part)) for part in VARIANTS}
    scores = {part: (len(impossible), len(unlikely)) for part, (impossible, unlikely) in facts.items()}
    against = {part: [*impossible, *unlikely] for part, (impossible, unlikely) in facts.items()}
    fitting = [part for part in VARIANTS if scores[part] == min(scores.values())]
    shared = {reason for part in fitting for reason in against[part]}
    reasons = (next((each for each in against[part] if each not in shared), "") for part in VARIANTS)
    return fitting, list(dict.fromkeys(filter(None, reasons)))


def _otp_request(evidence: Evidence, *, strict: bool = False) -> str:
    """Say what asks for a burn or an acquire. `strict`: D14 counts only in a write of one word."""
    for write in sorted(evidence.writes, reverse=True):
        if write.ack != NACK and write.burns and (write.words == 1 or not strict):
            return _BURN
        if write.ack != NACK and POINTERS[write.pointer].mode in _ACQUIRES:
            return f"pointer {write.pointer:02X} asks for an acquire"
    return ""


def _uses_pointers_without_otp(evidence: Evidence, fitting: list[Part]) -> bool:
    """Return whether a write starts at a pointer that only a part with no OTP stores."""
    storing = (
        [part for part in fitting if part.target(write.pointer).channel]
        for write in evidence.writes
        if write.words
    )
    return any(parts and not any(part.otp for part in parts) for parts in storing)


def _likeliest_family(evidence: Evidence, fitting: list[Part]) -> tuple[Sequence[Part], str]:
    """Return the variants to show the chip as. Where several families fit, also say why it is those."""
    families: dict[tuple[str, ...], list[Part]] = {}
    for part in fitting:
        families.setdefault(part.output_names, []).append(part)
    if len(families) == 1:
        return fitting, ""
    writes = [write for write in sorted(evidence.writes) if write.words and write.ack != NACK]
    hunches = [(family, hunch) for family in families.values() if (hunch := _hunch(family, fitting, writes))]
    return hunches[0] if len(hunches) == 1 else (DEFAULT_PART.candidates, "")


def _hunch(family: list[Part], fitting: list[Part], writes: list[Write]) -> str:
    """Say what in the firmware's writes suits this family and none of the other parts."""
    others = [part for part in fitting if part not in family]
    for write in writes:
        ends = (last for part in family if (last := _whole_curve(part, write)))
        if (last := next(ends, None)) and not any(_whole_curve(part, write) for part in others):
            return f"a write runs on to {last}"
    own = {
        write.pointer
        for write in writes
        if any(part.target(write.pointer).channel for part in family)
        and not any(part.target(write.pointer).channel for part in others)
    }
    return f"{len(own)} pointers that only it has are written" if len(own) >= _HABIT else ""


def _whole_curve(part: Part, write: Write) -> str | None:
    """Return the part's last output, if the write runs from a gamma up to that."""
    targets = route(part, write.pointer, write.words, writing=True)
    last = part.output_names[-1]
    return last if write.words > 2 and targets[0].name in part.gammas and targets[-1].name == last else None


def relative(evidence: Evidence, candidates: Sequence[Part]) -> str | None:
    """Say which chip that is not modelled this is, by its die ID or by the traffic as a whole."""
    if (found := RELATIVES_BY_DIE_ID.get(evidence.die_id or 0)) is not None:
        return f"a {found.name} (die ID {found.die_id:04X}), which buftrace does not model"
    if evidence.die_id in BY_DIE_ID:
        return None
    wasted = min((_wasted(evidence, part) for part in candidates), key=len)
    # Filler words repeat one value, and a slip of the firmware touches few pointers. A relative keeps its codes.
    if (
        len({evidence.codes[pointer] for pointer in wasted}) < max(2, len(wasted) / 2)
        or wasted & evidence.lost
    ):
        return None
    ours = {pointer for part in candidates for pointer, target in part.pointers.items() if target.channel}
    acked = {write.pointer for write in evidence.writes if write.ack != NACK}
    names = [
        each.name
        for each in RELATIVES
        if evidence.codes.keys() <= each.pointers
        and 4 * len(evidence.codes.keys() - ours) >= 3 * len(each.pointers - ours) > 0
        and (each.otp or not (_otp_request(evidence) or acked - each.pointers))
        and (each.die_id is None or evidence.die_id is None)
    ]
    if not names:
        return None
    pointers = f"{min(wasted):02X} to {max(wasted):02X}"
    return f"a {either_text(names)}, which buftrace does not model (codes are written to pointers {pointers})"


def _wasted(evidence: Evidence, part: Part) -> set[int]:
    """Return the pointers whose codes the part would not store. Fillers on the way to a register do not count."""
    wasted = set()
    for write in evidence.writes:
        targets = route(part, write.pointer, write.words, writing=True)
        if targets and (targets[0].channel is None or targets[-1].channel is None):
            wasted |= {
                write.pointer + at for at, target in enumerate(targets) if target.role is not Role.REGISTER
            }
    return wasted & evidence.codes.keys()
