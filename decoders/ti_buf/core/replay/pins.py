"""A pin changes: BKSEL, EN or the digital supply."""

from ..bus import PinChange
from ..formatting import duration
from ..model.busy import Verdict
from ..model.cell import Origin, same
from ..parts import BankEdge
from ..records import Cause, cause_at
from ..rules import Severity
from ..wording import channels_text
from .deferred_checks import allow_for_preload, judge_dropped, judge_lasting, judge_open_doubts, judge_restart
from .device import Device, Trigger


def apply_pin(device: Device, change: PinChange) -> None:
    """Judge a pin's change against what the chip is doing, and apply it, if the pin is this chip's."""
    if (pin := device.wiring.pin_for(change.name)) is None:
        return
    # A chip that has ACKed had power, even if VSD has no earlier level.
    was_on = pin == "VSD" and change.level == 0 and device.chip.pins[pin] is None and device.answered
    edge = was_on or device.wiring.is_edge(change, pin)
    cause = cause_at(change, 0, "power-on" if pin == "VSD" else f"the {pin} edge")
    if edge and pin == "VSD" and not change.level:
        _judge_power_off(device, change)
    unsettled = edge and pin == "BKSEL" and device.chip.part.otp and _judge_bksel_edge(device, change, cause)
    device.set_pin(change, pin, cause)
    if unsettled:
        device.chip.forget_registers()
    device.staged_codes.judge()
    if edge and pin == "VSD":
        _apply_power(device, change, cause)
    if device.master is not None:
        device.master.follow_pin(change, pin)


def _judge_power_off(device: Device, pin: PinChange) -> None:
    judge_restart(device, pin.time, "power-off")
    device.polls.power_off(pin.time)
    burn = device.busy.running(device.busy.burn, pin.time)
    if burn and device.busy.verdict(burn, pin.time) is Verdict.TOO_SOON and burn.first_report():
        text = (
            f"the digital supply goes off {duration(burn.elapsed(pin.time))} after a burn; the chip needs "
            f"{duration(burn.wait.stated)} undisturbed, so the stored value may be corrupt"
        )
        device.log.finding("otp-busy", pin, text, cause=burn.cause)


def _apply_power(device: Device, pin: PinChange, cause: Cause) -> None:
    if burn := device.busy.running(device.busy.burn, pin.time):
        device.chip.spoil_burn(burn.channels)
    if not pin.level:
        device.power_off()
        return
    if device.board.new_chip_at_power_on and device.heard:
        judge_open_doubts(device)
        device.swap_board()
    device.activity.power_on(new_chip=device.board.new_chip_at_power_on)
    device.restart(Trigger(pin, cause))


def _judge_bksel_edge(device: Device, pin: PinChange, cause: Cause) -> bool:
    """Return True if the edge falls in an acquire, which leaves the registers unknown."""
    chip, busy = device.chip, device.busy
    if burn := busy.running(busy.burn, pin.time):
        chip.doubt_bank_of_burn(burn.channels)
        if busy.verdict(burn, pin.time) is Verdict.TOO_SOON:
            text = f"BKSEL moves {duration(burn.elapsed(pin.time))} into a burn, which may go to either bank"
            device.log.finding("bksel-unstable", pin, text, cause=burn.cause, severity=Severity.NOTE)
    load = busy.running(busy.load, pin.time)
    acquire = load if load and load.channels else None  # a reload that is restarted still ends well
    if acquire and busy.verdict(acquire, pin.time) is Verdict.TOO_SOON and not acquire.reported:
        text = (
            f"BKSEL moves {duration(acquire.elapsed(pin.time))} into an acquire that takes up to "
            f"{duration(acquire.wait.stated)}, so either bank may be loaded"
        )
        device.log.finding("bksel-unstable", pin, text, cause=acquire.cause)
    if chip.part.bank_edge == {BankEdge.RELOAD}:
        judge_dropped(device, pin.time, cause.text, chip.bank.staged)
        _note_discarded(device, pin)
    else:
        allow_for_preload(device, pin.time)
    judge_lasting(device, pin.time, cause.text)
    if pin.time is not None:
        busy.start_bksel_edge(pin.time, chip.part, cause, during_acquire=acquire is not None)
    device.limit_checks.skip_latch()
    device.activity.count("BKSEL edge")
    return acquire is not None


def _note_discarded(device: Device, pin: PinChange) -> None:
    bank = device.chip.bank
    lost = [
        name
        for name, cell in bank.registers.items()
        if cell.origin is Origin.WRITE and not same(cell, bank.otp[name])
    ]
    if lost:
        text = f"the BKSEL edge reloads from OTP and drops what was written to {channels_text(lost)}"
        device.log.finding("bank-switch-discards", pin, text, cause=bank.registers[lost[0]].cause())
