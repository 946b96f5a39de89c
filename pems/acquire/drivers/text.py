"""Any instrument that sends one line of numbers for each reading."""

from typing import ClassVar

from msgspec.structs import replace

from pems.acquire.drivers.base import Action, BadFrame, Sample
from pems.acquire.drivers.fields import FieldMap
from pems.acquire.drivers.lines import LineDriver
from pems.model.sections.instrument import InstrumentSettings

START_AGAIN_S = 5.0  # of silence, after which the instrument may have been switched off and on


class TextLine(LineDriver):
    KEYS: ClassVar[tuple[str, ...]] = (
        "fields", "prefix", "separator", "start_command", "poll_command", "zero_command",
        "poll_hz", "zero_s",
    )  # fmt: skip
    SAMPLES_EXHAUST = True

    def __init__(self, settings: InstrumentSettings) -> None:
        super().__init__(settings)
        self._fields = FieldMap(settings.fields)
        if settings.zero_command:
            self.commands = {Action.ZERO: (settings.zero_command.encode(),)}
        self._started_s = self._poll_due_s = float("-inf")

    def next_request(self, now_s: float) -> bytes | None:
        settings = self.settings
        if settings.start_command and now_s - max(self._heard_s, self._started_s) > START_AGAIN_S:
            self._started_s = now_s
            return settings.start_command.encode()
        if settings.poll_command and now_s >= self._poll_due_s:
            period_s = 1 / settings.poll_hz
            self._poll_due_s = max(self._poll_due_s + period_s, now_s + period_s / 2)
            return settings.poll_command.encode()
        return super().next_request(now_s)

    def _received(self, time_s: float, data: bytes) -> list[Sample]:
        was_silent = time_s - self._heard_s > self.settings.timeout_s
        samples = super()._received(time_s, data)
        if was_silent and len(samples) > 1:  # held up on the way, and only the last is fresh
            self.counts.late += len(samples) - 1
            return samples[-1:]
        return samples

    def _decode(self, time_s: float, line: bytes) -> Sample | None:
        text, prefix, separator = line.decode("latin-1"), self.settings.prefix, self._separator()
        if not text.startswith(prefix):
            if text.isascii() and text.isprintable() and text[0] == prefix[0]:
                return None  # another of the instrument's messages
            raise BadFrame(f"a line does not start with {prefix}")
        body = text.removeprefix(prefix)
        if prefix and separator:
            body = body.removeprefix(separator)
        return Sample(time_s, self._fields.read(body.split(separator)), self._zeroing(time_s))

    def _separator(self) -> str | None:
        """A space stands for any run of blanks."""
        return None if self.settings.separator == " " else self.settings.separator


class BridgeAnalyzers(TextLine):
    """Five-gas analysers of Bridge Analyzers Inc., which have nothing to do with our bridge."""

    KEYS = ("zero_s",)

    def __init__(self, settings: InstrumentSettings) -> None:
        fields = ("co_pct", "hc_ppm", "co2_pct", "o2_pct", "no_ppm", *["ignore"] * 4)
        commands = {"start_command": "!DA1\r", "zero_command": "!ZRO\r"}
        super().__init__(replace(settings, fields=fields, prefix="#DAT", **commands))
