"""The AK protocol of bench analysers. What a reply holds differs by model, so `fields` says."""

import re

from pems.acquire.drivers.base import Action, BadFrame, BadSettings
from pems.acquire.drivers.fields import FieldMap
from pems.acquire.drivers.polled import PolledDriver
from pems.model.flags import Flag
from pems.model.sections.instrument import InstrumentSettings

_REPLY = re.compile(rb"\x02.([A-Z?]{4}) (\d)( [ -~\r\n]*)?\x03", re.DOTALL)
_REFUSALS = {
    "BS": "is busy",
    "SE": "found a syntax error",
    "NA": "lacks that function",
    "OF": "is not in remote mode",
    "DF": "found bad data",
}
_SAMPLING = "SMGA"
_RESTING = {"STBY", "SPAU"}
_OTHER_GAS = {"SNGA", "SEGA", "SATK", "SSPL"}  # zero gas, span gas, calibration, purge
# States that say how the analyser is set, and not what gas it has.
_SETTINGS = {"SREM", "SMAN", "SARE", "SARA", "SENO", "SNOX", "SNO2", "SWET", "SDRY", "SHCG", "SCH4"}


def _state_flags(cells: list[str]) -> int:
    """Makers add functions of their own, so any but sampling is taken to bring another gas."""
    running = {cell for cell in cells if re.fullmatch("S[A-Z0-9]{3}", cell)} - _SETTINGS
    if running & _OTHER_GAS or (running - _RESTING and _SAMPLING not in running):
        return Flag.CALIBRATING.value
    return Flag.LOW_FLOW.value if running & _RESTING else 0


class AK(PolledDriver):
    """It offers no zero: the zero-gas command is unconfirmed, and SATK changes the span too."""

    KEYS = ("poll_hz", "start_pump", "use_status", "fields", "ak_channel")
    STARTS_PUMP = False  # that takes remote mode, which locks the front panel

    def __init__(self, settings: InstrumentSettings) -> None:
        def request(code: bytes) -> bytes:
            return b"\x02 %s K%d\x03" % (code, settings.ak_channel)

        super().__init__(settings, read=request(b"AKON"), status=request(b"ASTZ"))
        self.commands = {
            Action.PUMP_ON: (request(b"SREM"), request(b"SMGA")),
            Action.PUMP_OFF: (request(b"SREM"), request(b"STBY")),
        }
        self._ask_errors, self._error_status = request(b"ASTF"), b"0"
        self._fields = FieldMap(settings.fields)
        if "hc_ppm" in self._fields.channels and settings.hc_basis is None:
            raise BadSettings(
                'say how HC is counted: hc_basis = "carbon", "propane" or "hexane". A wrong guess '
                "would be out by up to six times."
            )

    def _is_whole(self, request: bytes, reply: bytes) -> bool:
        return b"\x03" in reply

    def _decode(self, request: bytes, reply: bytes) -> dict[str, float] | None:
        match = _REPLY.fullmatch(reply.strip(b"\r\n"))
        if match is None or match[1] != request[2:6]:
            raise BadFrame(f"no proper answer to {request[2:6].decode('ascii', 'replace')}")
        cells = (match[3] or b"").decode("ascii").split()
        if cells and cells[-1] in _REFUSALS:
            raise BadFrame(f"the analyser {_REFUSALS[cells[-1]]}")
        if match[2] != self._error_status:
            self._error_status = match[2]
            self.fault = "" if match[2] == b"0" else "reports an error"
            if self.fault:
                self._orders.append(self._ask_errors)
        if match[1] == b"ASTF" and self.fault:
            self.fault = f"reports error {' '.join(cells)}"
        elif match[1] == b"ASTZ":
            self._flags = _state_flags(cells)
        return self._fields.read(cells) if match[1] == b"AKON" else None
