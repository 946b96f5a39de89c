"""One driver for each protocol. None of them touches a port."""

from collections.abc import Sequence
from pathlib import Path
from unicodedata import category

import msgspec

from pems.acquire.drivers.ak import AK
from pems.acquire.drivers.base import BadSettings, Driver
from pems.acquire.drivers.bridge import SensorBridge
from pems.acquire.drivers.j1939 import J1939
from pems.acquire.drivers.mingquan import Mingquan
from pems.acquire.drivers.nanhua import Fuli, Nanhua
from pems.acquire.drivers.nmea import Nmea
from pems.acquire.drivers.text import BridgeAnalyzers, TextLine
from pems.model.channels import CHANNELS
from pems.model.errors import InputError, suggest
from pems.model.sections.instrument import InstrumentSettings, Protocol
from pems.model.sections.stream import SourceSettings

DRIVERS: dict[Protocol, type[Driver]] = {
    "nanhua-nha503": Nanhua,
    "mingquan-mqw50a": Mingquan,
    "fuli-fla502": Fuli,
    "ak": AK,
    "text": TextLine,
    "bridge-analyzers": BridgeAnalyzers,
    "pems-bridge": SensorBridge,
    "nmea": Nmea,
    "j1939": J1939,
}
MOST_INSTRUMENTS = 16

_COMMON_KEYS = (
    *SourceSettings.__struct_fields__,
    *("name", "protocol", "port", "baud", "framing", "xonxoff", "timeout_s", "ignore"),
)


def make_driver(settings: InstrumentSettings) -> Driver:
    return DRIVERS[settings.protocol](settings)


def check_instruments(instruments: Sequence[InstrumentSettings], source: Path) -> None:
    """Refuse settings that no driver could work with. `source` is the file that errors name."""
    if len(instruments) > MOST_INSTRUMENTS:
        raise InputError(f"{source}: more than {MOST_INSTRUMENTS} instruments. Split the run.")
    names = [instrument.name.casefold() for instrument in instruments]
    for instrument in instruments:
        try:
            if names.count(instrument.name.casefold()) > 1:
                raise BadSettings("the name is used twice. Give each instrument its own.")
            _check(instrument)
        except BadSettings as problem:
            raise InputError(f"{source}: [[instrument]] {instrument.name!r}: {problem}") from None


def _check(settings: InstrumentSettings) -> None:
    if any(category(character) == "Cc" for character in settings.name):
        raise BadSettings("the name holds a control character. Use letters and digits.")
    for key in msgspec.to_builtins(settings):
        if key not in (*_COMMON_KEYS, *DRIVERS[settings.protocol].KEYS):
            raise BadSettings(f"{key} means nothing to {settings.protocol}. Remove the line.")
    for name in settings.ignore:
        if name not in CHANNELS:
            raise BadSettings(f"ignore cannot hold {name!r}. {suggest(name, CHANNELS)}")
    make_driver(settings)
