"""All that the two decoders share."""
# ruff: noqa: F401, RUF012, UP031

from .link import Failure, Helper, connect
from .rows import ANNOTATIONS, CLASSES, OPTIONS, ROWS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..adapter.session import Session
    from ..shim import api as srd
else:
    import sigrokdecode as srd

NEVER = 1 << 62


class BufDecoder(srd.Decoder):
    """Collects records of the input, and trades them for annotations when the core asks for them."""

    api_version = 3
    license = "mit"
    outputs = ["ti_buf"]
    tags = ["Display", "IC"]
    options = OPTIONS  # type: Any
    annotations = ANNOTATIONS
    annotation_rows = ROWS

    _core = None  # type: Session | Helper | None

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._disconnect()
        self._samplerate = 0
        self._pins = None  # type: list[str] | None
        self._records = []  # type: list[Any]
        self._patience = 1  # how many more bytes or SCL edges the core can do without
        self._now = 0
        self._over = False

    def __del__(self) -> None:
        self._disconnect()

    def _disconnect(self) -> None:
        core, self._core = self._core, None
        if isinstance(core, Helper):
            core.close()

    def metadata(self, key: int, value: int) -> None:
        if key == srd.SRD_CONF_SAMPLERATE:
            self._samplerate = value

    def start(self) -> None:
        # The sample rate may come before or after this, so the core is started with the first input.
        self._outputs = (self.register(srd.OUTPUT_ANN), self.register(srd.OUTPUT_PYTHON))

    def end(self) -> None:
        """The capture has ended. Most hosts never say so."""
        if self._core is not None:
            self._exchange(self._now)
            self._exchange(self._now, last=True)

    def _exchange(self, now: int, last: bool = False) -> int:
        """Returns the sample at which the core wants to hear again, even if nothing has happened."""
        records, self._records, self._now = self._records, [], now
        if self._over:
            return NEVER
        try:
            if self._core is None:
                self._core = connect({"options": self.options, "rate": self._samplerate, "pins": self._pins})
            marks, self._patience, wake = self._core.finish(now) if last else self._core.feed(records, now)
        except Exception as error:  # PulseView would show only "Decoder reported an error"
            self._give_up(error)
            return NEVER
        put, outputs = self.put, self._outputs
        for first, end, output, data in marks:
            put(first, end, outputs[output], data)
        if last:
            self._over = True
            self._disconnect()
        return wake or NEVER

    def _give_up(self, error: Exception) -> None:
        self._over, self._patience = True, 4096
        self._disconnect()
        text = str(error)
        if not isinstance(error, Failure):
            text = "%r; run `buftrace plugin install`, and report a bug if that does not help" % error
        labels = ["Cannot decode: " + text, "Cannot decode", "!"]
        # Wide enough to be read at the zoom that a capture opens with.
        end = self._now + max(self._samplerate // 10, 10000)
        self.put(self._now, end, self._outputs[0], [CLASSES["error"], labels])
