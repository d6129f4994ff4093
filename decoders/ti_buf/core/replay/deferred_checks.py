"""Rules about what never happens, which only a reload or the end of the capture can settle."""

from collections.abc import Collection

from ..formatting import duration
from ..model.cell import STORED, Cells, Origin
from ..model.vcom import Mismatch
from ..parts import MS
from ..records import Cause
from ..rules import Severity
from ..wording import channels_text
from .device import Device
from .vcom_limits import CLAMPED, Pending

_GRACE_PERIOD = 100 * MS  # any sooner, and the firmware may just not have got there


def judge_dropped(device: Device, now: int | None, by: str, names: Collection[str] | None = None) -> None:
    """Judge the staged words that a reload or a loss of power is about to drop: all, or those of `names`."""
    staged = {name: cell for name, cell in device.chip.unlatched().items() if names is None or name in names}
    if device.chip.part.otp and not device.identity.may_download:
        device.activity.drop(staged)
    if staged and (waited := _overdue(device, next(iter(staged.values())).cause(), now)):
        _report_staged(device, staged, f"in the {duration(waited)} until {by}", severity=None)


def allow_for_preload(device: Device, now: int | None) -> None:
    """Stop waiting for a latch of words that were staged just before BKSEL leaves their bank. Its return loads them."""
    bank = device.chip.bank
    if (
        bank.staged
        and now is not None
        and not _overdue(device, next(iter(bank.staged.values())).cause(), now)
    ):
        bank.clear_staged()


def judge_lasting(device: Device, now: int | None, until: str) -> None:
    """Judge the conflicts of VCOM and its limits that have lasted long, before the model loses them."""
    for pending, since in _left_latched(device):
        if waited := _overdue(device, since, now):
            device.limit_checks.report(pending, f"in the {duration(waited)} until {until}", severity=None)


def judge_restart(device: Device, now: int | None, by: str) -> None:
    """Judge what a reset or a loss of power cuts short, and what the chip will start up with."""
    judge_dropped(device, now, by)
    for conflict, cell in device.limit_checks.take_burned():
        device.log.finding(conflict.rule, cell.item, conflict.text, byte=cell.byte)
    judge_lasting(device, now, by)
    for pending in list(device.limit_checks.left_latched()):
        if pending.cell.origin is Origin.BURN:
            # The firmware of the product may set VCOM at each boot, but this one has seen it held.
            name, limit = pending.conflict.names[0], pending.conflict.codes[1]
            seen = device.activity.read_codes.get(name) == limit
            device.limit_checks.report(pending, f"before {by}", severity=None if seen else Severity.NOTE)


def judge_end(device: Device, end: int | None) -> None:
    """Judge what the capture leaves unfinished."""
    device.staged_codes.judge(at_end=True)
    if staged := device.chip.unlatched():
        _report_staged(device, staged, *_until_the_end(device, next(iter(staged.values())).cause(), end))
    for conflict, cell in device.limit_checks.take_burned():
        severity = _until_the_end(device, cell.cause(), end)[1] if conflict.rule == CLAMPED else None
        device.log.finding(conflict.rule, cell.item, conflict.text, byte=cell.byte, severity=severity)
    for pending, since in _left_latched(device):
        when, severity = _until_the_end(device, since, end)
        device.limit_checks.report(pending, when, severity=severity)
    judge_open_doubts(device)
    device.polls.report()


def judge_open_doubts(device: Device) -> None:
    """Note the reads of VCOM that nothing has explained, once no more is to come from the chip."""
    for reads in device.chip.vcom_reads.values():
        if (doubt := reads.open_doubt) is None:
            continue
        device.log.note_lack("read-back")
        seen, stored = doubt.seen, doubt.expected
        if stored.origin is Origin.BURN and device.activity.was_verified(doubt.channel.name, stored.code):
            text = f"{doubt.channel.name} reads {seen.code} after a verified burn of {stored.code}, so a limit holds it"
            device.log.finding(CLAMPED, seen.item, text, byte=seen.byte, cause=stored.cause())
        elif stored.origin in STORED and _reads_as_limit(device, doubt):
            text = f"{doubt.channel.name} is burned to {stored.code}, beyond its limit, and reads as that limit, {seen.code}"
            device.log.finding(CLAMPED, seen.item, text, byte=seen.byte, cause=stored.cause())
        elif stored.origin in STORED:
            text = (
                f"{doubt.channel.name} reads {seen.code}, but {stored.origin.text} gave it {stored.code}; either the "
                "burn failed or a limit holds it there, and only a later read of the limits can tell"
            )
            device.log.finding(
                "readback-mismatch",
                seen.item,
                text,
                byte=seen.byte,
                cause=stored.cause(),
                severity=Severity.WARNING
                if device.activity.failures(doubt.channel.name) > 1
                else Severity.NOTE,
            )


def _reads_as_limit(device: Device, doubt: Mismatch) -> bool:
    """Return whether VCOM reads as a limit that the firmware has read too, before a load from OTP."""
    high, low = doubt.channel.limits or ("", "")
    given, read = doubt.expected.code or 0, doubt.seen.code or 0
    return device.activity.read_codes.get(high if read < given else low) == read


def _left_latched(device: Device) -> list[tuple[Pending, Cause]]:
    """Return each conflict on the outputs, and what it dates from. After a load, the firmware gets time to set VCOM."""
    loaded = [] if device.chip.loaded_by is None else [device.chip.loaded_by]
    return [
        (each, max([each.cell.cause(), *loaded], key=lambda cause: cause.number or 0))
        for each in device.limit_checks.left_latched()
    ]


def _overdue(device: Device, since: Cause, now: int | None) -> int | None:
    """Return how long ago something happened, if that is long."""
    time = since.time
    if time is None or now is None or now - time - device.busy.resolution < _GRACE_PERIOD:
        return None
    return now - time


def _until_the_end(device: Device, since: Cause, end: int | None) -> tuple[str, Severity | None]:
    """Say how long the capture went on after an event. If that is short, the finding is only a note."""
    if waited := _overdue(device, since, end):
        return f"in the {duration(waited)} that follow", None
    return "before the capture ends", Severity.NOTE


def _report_staged(device: Device, staged: Cells, when: str, severity: Severity | None) -> None:
    chip, first = device.chip, next(iter(staged.values()))
    names = channels_text(name for name in chip.outputs if name in staged)
    needs = "no word with D15 = 1" + (" and no falling LD" if chip.part.has_ld else "")
    text = f"what is staged for {names} never reaches the outputs: there is {needs} {when}"
    text += device.assuming()
    device.log.finding("never-latched", first.item, text, byte=first.byte, severity=severity)
