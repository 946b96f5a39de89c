"""Exports that are recognised as a whole, and the units and bases that they imply."""

from dataclasses import dataclass, field

from pems.model.sections.stream import SourceSettings
from pems.readers.can.kinds import RAW_FRAMES
from pems.tables.table import Table
from pems.vocabulary.labels import key, split_unit


@dataclass(frozen=True)
class Export:
    name: str
    signature: tuple[str, ...]  # headers that mark it
    settings: SourceSettings
    note: str
    units: dict[str, str] = field(default_factory=dict)  # of headers that give none
    fixes_units: bool = False  # so that no value can put a unit in doubt


_EXPORTS = (
    Export(
        "an EU RDE data exchange file",
        ("CO2 concentration", "Exhaust mass flow rate", "Gas measurement active"),
        SourceSettings(delay_s=0.0, gas_basis="wet", hc_basis="carbon", flow_basis="wet"),
        "gases are wet and already aligned, and HC is as carbon",
    ),
    Export(
        "a Horiba OBS recording",
        ("conc.co2", "exh.flow.rate", "local.time"),
        SourceSettings(gas_basis="wet", hc_basis="hexane", flow_basis="wet", flow_reference_c=20.0),
        "gases are wet, HC is as hexane, and flow is in L/min at 20 °C",
        {
            "conc.co": "%",
            "conc.co2": "%",
            "conc.hc": "ppm",
            "conc.nox": "ppm",
            "exh.flow.rate": "L/min",
            "exh.temp": "°C",
            "amb.press": "kPa",
            "velocity": "km/h",
        },
    ),
)

_J1939_LOG = Export(
    "a raw J1939 log",
    (),
    SourceSettings(gas_basis="wet", flow_basis="wet"),
    "gases and exhaust flow are wet",
    fixes_units=True,
)


def recognise_export(table: Table) -> Export | None:
    if table.form.endswith(RAW_FRAMES):
        return _J1939_LOG
    names = {key(split_unit(header)[0]) for header in table.headers}
    return next((e for e in _EXPORTS if names.issuperset(map(key, e.signature))), None)
