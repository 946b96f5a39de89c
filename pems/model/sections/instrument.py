"""What `pems log` records: `[[instrument]]` in `run.toml`."""

from typing import Annotated, Literal, TypeAlias

from msgspec import Meta

from pems.model.sections.stream import SourceSettings

Protocol: TypeAlias = Literal[
    "nanhua-nha503", "mingquan-mqw50a", "fuli-fla502", "ak", "text", "bridge-analyzers",
    "pems-bridge", "nmea", "j1939",
]  # fmt: skip
Points: TypeAlias = tuple[tuple[float, float], ...]


class InstrumentSettings(SourceSettings, frozen=True, kw_only=True, omit_defaults=True):
    """None leaves a value to the protocol. docs/drivers.md says which keys each one takes."""

    name: Annotated[str, Meta(min_length=1, max_length=40)]
    protocol: Protocol
    port: Annotated[str, Meta(min_length=1)]
    baud: Annotated[int, Meta(ge=50, le=4_000_000)] | None = None
    framing: Annotated[str, Meta(pattern="^[78][NEO][12]$")] = "8N1"
    xonxoff: bool = False
    timeout_s: Annotated[float, Meta(ge=0.2, le=60)] = 1.5  # a frame any later is not a reading
    ignore: tuple[str, ...] = ()  # channels to leave out

    # Analysers
    poll_hz: Annotated[float, Meta(ge=1, le=10)] = 2.0  # at 1 Hz, jitter leaves seconds empty
    start_pump: bool | None = None
    use_status: bool = True
    zero_s: Annotated[float, Meta(ge=5, le=600)] = 60.0

    # AK and text lines
    fields: tuple[str, ...] = ()
    ak_channel: Annotated[int, Meta(ge=0, le=99)] = 0
    prefix: str = ""
    separator: Annotated[str, Meta(min_length=1)] = ","
    start_command: str = ""
    poll_command: str = ""
    zero_command: str = ""

    # The sensor bridge
    pulses_per_rev: Annotated[float, Meta(ge=0.5, le=400)] | None = None
    map_sensor: Literal["mpx4250a", "mpxh6400a", "gm-3bar"] | None = None
    map_points: Points = ()  # two of (volts on a 5 V supply, kPa absolute)
    thermistor_points: Points = ()  # three of (ohms, °C)
    pullup_ohm: Annotated[float, Meta(ge=100, le=1e6)] = 2490.0
    supply_v: Annotated[float, Meta(ge=3, le=6)] | None = None  # measured at the 5V pin

    # J1939
    source_address: Annotated[int, Meta(ge=0, le=253)] = 0
    listen_only: bool = True
