"""Carry what is known of the chips from one capture to the next. A stored format; see docs/model.md."""

import json
import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from buftrace.errors import BuftraceError
from ti_buf.core.bus import PINS
from ti_buf.core.model.vcom import LimitRanges
from ti_buf.core.parts import BURNS, FULL_SCALE, VARIANTS, any_of
from ti_buf.core.state import BankState, ChannelState, DeviceState

from .outputs import OutputKind, PathLike, open_output, written_kind
from .toml_file import read_text

FORMAT = "buftrace state"
# Version 2 adds `mux_channel`. It is written only where needed, so that older releases read all other files.
VERSIONS = (1, 2)


def state_document(states: Iterable[DeviceState]) -> dict[str, Any]:
    """Return the JSON document that `state --format json` prints and `state --save` stores."""
    devices = [_device(state) for state in states]
    version = 2 if any("mux_channel" in device for device in devices) else 1
    return {"format": FORMAT, "version": version, "devices": devices}


def _device(state: DeviceState) -> dict[str, Any]:
    def channel(channel: ChannelState) -> dict[str, Any]:
        otp = {"otp": channel.otp, "burns_min": channel.burns[0], "burns_max": channel.burns[1]}
        return {"register": channel.register, **(otp if state.part.otp else {})}

    def bank(bank: BankState) -> dict[str, Any]:
        optional = {
            "if_most_used": {name: min(count, BURNS) for name, count in bank.if_most_used.items()},
            "limit_ranges": {name: ranges._asdict() for name, ranges in bank.limit_ranges.items()},
            "limits_loaded": bank.limits_loaded,
        }
        channels = {name: channel(each) for name, each in bank.channels.items()}
        return {"bank": bank.number, "channels": channels} | {
            key: each for key, each in optional.items() if each
        }

    return {
        "address": state.address,
        **({} if state.mux_channel is None else {"mux_channel": state.mux_channel}),
        "chip": state.chip,
        "candidates": [part.name for part in state.part.candidates],
        "outputs": dict(state.outputs),
        "latched": dict(state.latched),
        "staged": [name for name in state.latched if name in state.staged],
        "pins": dict(state.pins),
        "banks": [bank(each) for each in state.banks],
    }


def otp_only(state: DeviceState) -> DeviceState:
    """Return the state without the values that a power cycle loses. A BKSEL that is driven may start at either level."""
    banks = tuple(
        replace(
            bank,
            channels={name: replace(channel, register=None) for name, channel in bank.channels.items()},
            limits_loaded=False,
        )
        for bank in state.banks
    )
    return replace(
        state,
        outputs=dict.fromkeys(state.outputs),
        latched=dict.fromkeys(state.latched),
        banks=banks,
        staged=frozenset(),
        pins={**state.pins, "BKSEL": None} if state.bksel_moved else state.pins,
    )


def _has_burn_counts(path: PathLike) -> bool:
    """Return whether a file may hold burn counts. One that is damaged may."""
    if not os.path.isfile(path) or not os.path.getsize(path):
        return False
    try:
        states = [state for state in load_states(path) if state.part.otp]
    except BuftraceError:
        return True
    channels = (channel for state in states for bank in state.banks for channel in bank.channels.values())
    return any(channel.burns != (0, BURNS) for channel in channels)


def _known_burns(states: Iterable[DeviceState]) -> Counter[object]:
    return Counter(
        {
            (state.address, state.mux_channel, bank.number, name): channel.burns[0]
            for state in states
            for bank in state.banks
            for name, channel in bank.channels.items()
        }
    )


def refuse_lost_burns(path: PathLike, initial: Iterable[DeviceState], *, run: str) -> None:
    """Raise an error if a virtual chip that starts as `initial` would wipe out the burns that `path` records.

    `run` identifies the command. It may replace the state that it has saved itself.
    """
    if written_kind(path) is not OutputKind.STATE:
        return
    if (
        _known_burns(load_states(path)) - _known_burns(initial)
        and json.loads(read_text(path)).get("run") != run
    ):
        raise BuftraceError(
            f"{path}: it holds burn counts that this run does not start from, so it is not replaced; "
            "give it as --initial-state too, or choose another name"
        )


def save_states(
    path: PathLike,
    states: Iterable[DeviceState],
    *,
    reads: Iterable[PathLike | None] = (),
    only_assumed: bool = False,
    run: str | None = None,
) -> None:
    """Write a state file.

    `reads` are the files that the run reads. With `only_assumed`, the chips were named, but none was seen.
    `run` is stored for `refuse_lost_burns`.
    """
    document = state_document(states) | ({"run": run} if run else {})
    with open_output(path, OutputKind.STATE, reads=reads) as file:
        if (only_assumed or not document["devices"]) and _has_burn_counts(path):
            raise BuftraceError(
                f"{path}: it holds burn counts and this capture shows no chip, so it is not replaced; "
                "check the probes, or choose another name"
            )
        file.write(json.dumps(document, indent=1).encode() + b"\n")


def _number(value: object, *, limit: int, what: str) -> int | None:
    if value is not None and (type(value) is not int or not 0 <= value <= limit):
        raise ValueError(f"{what} must be null or from 0 to {limit}, not {json.dumps(value)[:40]}")
    return value


def _channel(name: str, entry: Mapping[str, Any]) -> ChannelState:
    def field(key: str, limit: int) -> int | None:
        return _number(entry.get(key), limit=limit, what=f"{key} of {name}")

    if unknown := set(entry) - {"register", "otp", "burns_min", "burns_max"}:
        raise ValueError(f"{name[:40]} has an unknown key, {min(unknown)[:40]!r}")
    burns_min, burns_max = field("burns_min", BURNS) or 0, field("burns_max", BURNS)
    if burns_max is not None and burns_max < burns_min:
        raise ValueError(f"burns_max of {name} is under its burns_min")
    burns = burns_min, BURNS if burns_max is None else burns_max
    return ChannelState(register=field("register", FULL_SCALE), otp=field("otp", FULL_SCALE), burns=burns)


def _flag(value: object, what: str) -> bool:
    if type(value) is not bool:
        raise ValueError(f"{what} must be true or false, not {json.dumps(value)[:40]}")
    return value


def _ranges(name: str, entry: Mapping[str, Any]) -> LimitRanges:
    def bounds(limit: str) -> tuple[int, int]:
        low, high = (
            _number(entry[key], limit=FULL_SCALE, what=f"{key} of {name[:40]}")
            for key in (f"{limit}_min", f"{limit}_max")
        )
        return low or 0, FULL_SCALE if high is None else high

    return LimitRanges(*bounds("high"), *bounds("low"), _flag(entry["may_be_inverted"], "may_be_inverted"))


def _bank(entry: Mapping[str, Any]) -> BankState:
    channels = {name: _channel(name, channel) for name, channel in entry["channels"].items()}
    counts = entry.get("if_most_used", {}).items()
    most_used = {
        name: _number(count, limit=BURNS, what=f"if_most_used of {name[:40]}") or 0 for name, count in counts
    }
    ranges = {name: _ranges(name, each) for name, each in entry.get("limit_ranges", {}).items()}
    number = _number(entry["bank"], limit=1, what="bank")
    return BankState(
        number, channels, most_used, ranges, _flag(entry.get("limits_loaded", False), "limits_loaded")
    )


def _state(entry: Mapping[str, Any]) -> DeviceState:
    def numbers(key: str, limit: int) -> dict[str, int | None]:
        return {name: _number(value, limit=limit, what=name) for name, value in entry[key].items()}

    names = entry["candidates"]
    variants = [part for part in VARIANTS if part.name in names]
    if not variants or len(variants) != len(names) or len({part.output_names for part in variants}) > 1:
        raise ValueError(f"{json.dumps(names)[:60]} does not name a supported part")
    part, banks = any_of(names), tuple(map(_bank, entry["banks"]))
    family = {name for each in VARIANTS if each.output_names == part.output_names for name in each.channels}
    named = {*entry["outputs"], *entry["latched"], *(name for bank in banks for name in bank.channels)}
    if foreign := named - family:
        raise ValueError(f"{part.name} has no channel {min(foreign)[:40]!r}")
    address, pins = _number(entry["address"], limit=127, what="address"), numbers("pins", 1)
    if foreign := set(pins) - set(PINS):
        raise ValueError(f"{part.name} has no pin {min(foreign)[:40]!r}")
    if len({bank.number for bank in banks}) < len(banks):
        raise ValueError("a bank is listed twice")
    mux_channel = entry.get("mux_channel")
    if mux_channel is not None and not re.fullmatch(
        r"(0x[0-7][0-9A-F]:[0-7](\+[0-7])*(,(?!$)|$))+", mux_channel
    ):
        raise ValueError('mux_channel must be written as in "0x70:1"')
    return DeviceState(
        address=address,
        mux_channel=mux_channel,
        part=part,
        outputs=numbers("outputs", FULL_SCALE),
        latched=numbers("latched", FULL_SCALE),
        banks=banks,
        pins=pins,
    )


def load_states(path: str | os.PathLike[str]) -> tuple[DeviceState, ...]:
    try:
        document = json.loads(read_text(path))
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise ValueError("not a buftrace state file")
        if type(document["version"]) is not int:
            raise ValueError("its version must be a whole number")
        if document["version"] not in VERSIONS:
            raise BuftraceError(
                f"{path}: state version {document['version']!r:.20} is newer than this buftrace; upgrade it"
            )
        states = tuple(_state(entry) for entry in document["devices"])
        if len({(state.address, state.mux_channel) for state in states}) < len(states):
            raise ValueError("a chip is listed twice")
        if document["version"] == 2 and not any(state.mux_channel for state in states):
            raise KeyError("mux_channel")
        return states
    except json.JSONDecodeError as error:
        raise BuftraceError(
            f"{path}: not valid JSON: {error}; write it with buftrace state --save"
        ) from error
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        raise BuftraceError(f"{path}: {cause}; write it with buftrace state --save") from error
