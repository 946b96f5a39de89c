"""Analysers that speak only when asked: one request at a time, and no reply taken on trust."""

from typing import ClassVar

from pems.acquire.drivers.base import Action, BadFrame, Driver, Sample
from pems.model.flags import Flag
from pems.model.sections.instrument import InstrumentSettings

QUIET_S = 0.4  # after a bad exchange, so that its tail cannot pass for the next reply
LONGEST_LAG_S = 5.0  # twice what the public drivers allow a reply
STATUS_EVERY_S = 0.7  # at least; it then goes with the next reading
STATUS_TRIES = 3  # then a model that ignores the status request is no longer held up by it
LONGEST_REPLY = 1024

NOT_READY = (Flag.WARMING_UP | Flag.ZEROING | Flag.CALIBRATING).value


class PolledDriver(Driver):
    KEYS: ClassVar[tuple[str, ...]] = ("poll_hz", "start_pump", "use_status", "zero_s")
    SAMPLES_EXHAUST = True
    STARTS_PUMP: ClassVar[bool] = True

    def __init__(self, settings: InstrumentSettings, *, read: bytes, status: bytes | None) -> None:
        super().__init__(settings)
        self._read, self._status = read, status if settings.use_status else None
        self._flags = 0  # as the analyser last reported
        self._asked: bytes | None = None
        self._reply = b""
        self._unanswered: dict[bytes, float] = {}  # with when each was first sent
        self._stray = False
        self._status_misses, self._has_status = 0, False
        self._asked_s = self._read_due_s = self._status_due_s = self._quiet_s = float("-inf")
        self._wants_pump = self.STARTS_PUMP if settings.start_pump is None else settings.start_pump
        self._pump_due = True

    def _is_whole(self, request: bytes, reply: bytes) -> bool:
        raise NotImplementedError

    def _decode(self, request: bytes, reply: bytes) -> dict[str, float] | None:
        """A reading, or None for any other good reply. Keeps `_flags` and `fault` up to date."""
        raise NotImplementedError

    def order(self, action: Action) -> None:
        if action is not Action.ZERO:
            self._wants_pump = action is Action.PUMP_ON
        super().order(action)

    def next_request(self, now_s: float) -> bytes | None:
        if self._asked is not None and now_s - self._asked_s > self.settings.timeout_s:
            self._give_up()
            self._quiet_s = now_s + QUIET_S
        if self._asked is not None or now_s < self._quiet_s:
            return None
        if self._orders:
            return self._orders.popleft()
        if now_s < self._read_due_s:
            return None
        if now_s >= self._status_due_s and self._status and self._status_misses < STATUS_TRIES:
            self._status_due_s = float("inf")  # until a reading has been asked for
            return self._status
        if self._status_due_s == float("inf"):
            self._status_due_s = now_s + STATUS_EVERY_S
        period_s = 1 / self.settings.poll_hz
        self._read_due_s = max(self._read_due_s + period_s, now_s + period_s / 2)
        return self._read

    def interrupt(self) -> None:
        if self._asked is not None:
            self._unanswered.setdefault(self._asked, self._asked_s)
        self._asked, self._reply = None, b""

    def _opened(self) -> None:
        self._unanswered.clear()
        self._status_misses, self._pump_due = 0, True

    def _sent(self, time_s: float, data: bytes) -> None:
        if self._asked is not None:
            self._give_up()
        self._asked, self._asked_s, self._stray = data, time_s, False

    def _give_up(self) -> None:
        assert self._asked is not None
        if self._reply:
            self._reject(f"a reply stopped after {len(self._reply)} bytes")
        else:
            self.counts.missed += 1
            self._unanswered.setdefault(self._asked, self._asked_s)
            if self._asked == self._status:
                self._status_misses += not self._has_status  # or its last state would stick
            elif self._asked == self._read:  # switched off, perhaps: begin afresh when it is back
                self._status_misses, self._pump_due = 0, True
        self._asked, self._reply = None, b""

    def _received(self, time_s: float, data: bytes) -> list[Sample]:
        if self._asked is not None and time_s - self._asked_s > self.settings.timeout_s:
            self._give_up()
        request = self._asked
        if request is None:
            self.counts.late += not self._stray
            self._stray = True
            if time_s - self._asked_s < LONGEST_LAG_S:  # endless chatter must not stop the polling
                self._quiet_s = max(self._quiet_s, time_s + QUIET_S)
            return []
        self._reply += data
        if len(self._reply) < LONGEST_REPLY and not self._is_whole(request, self._reply):
            return []
        reply, self._asked, self._reply = self._reply, None, b""
        if request in self._unanswered:
            # Replies carry no number, so this one may answer the earlier request. If so, the
            # true reply is as far behind, and must have come before anything more is asked.
            lag_s = min(time_s - self._unanswered[request], LONGEST_LAG_S)
            self._unanswered.clear()
            self.counts.late += 1
            self._quiet_s = max(time_s, self._asked_s + lag_s) + QUIET_S
            return []
        try:
            values = self._decode(request, reply)
        except BadFrame as problem:
            self._reject(problem)
            self._stray, self._quiet_s = True, time_s + QUIET_S
            return []
        if request == self._status:
            self._status_misses, self._has_status = 0, True
        if values is None:
            return []
        flags = (self._flags if self.settings.use_status else 0) | self._zeroing(time_s)
        self._tend_pump(flags)
        return [Sample(time_s, values, flags)]

    def _tend_pump(self, flags: int) -> None:
        """Start the pump once the analyser has answered in this protocol and is ready."""
        if flags & NOT_READY:
            self._pump_due = True
        elif self._pump_due:
            self._pump_due = False
            if self._wants_pump and not self._orders:
                self.order(Action.PUMP_ON)
