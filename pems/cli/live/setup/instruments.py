"""Adding an instrument: its kind, its port, and a live reading to confirm both."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import msgspec

from pems.acquire.drivers.base import BadSettings
from pems.acquire.drivers.fields import FieldMap
from pems.acquire.ports import SERIAL_MOUSE, PortInfo, has_serial_mouse, list_ports
from pems.acquire.recorder import check_recordable
from pems.acquire.trial import try_instrument
from pems.cli.live.panels import channel_label, reading
from pems.cli.live.setup.questions import ask, ask_choice, ask_number, ask_yes, say
from pems.model.channels import CHANNELS
from pems.model.errors import InputError
from pems.model.language import later, tr
from pems.model.sections.instrument import InstrumentSettings, Protocol

Block = dict[str, Any]  # an [[instrument]], as it is written

PLUG_IN_S = 20.0  # Windows may need this long for an adapter that it has not met

_KINDS: dict[Protocol, tuple[str, str]] = {
    "nanhua-nha503": ("gas", later("Nanhua NHA-503 analyser")),
    "mingquan-mqw50a": ("gas", later("Mingquan MQW-50A analyser")),
    "fuli-fla502": ("gas", later("Fuli FLA-502 analyser")),
    "bridge-analyzers": ("gas", later("Bridge Analyzers five-gas analyser")),
    "ak": ("gas", later("Bench analyser with the AK protocol")),
    "pems-bridge": ("engine", later("Sensor bridge: engine speed, pressure, temperature")),
    "j1939": ("ecu", later("The engine's CAN bus (J1939)")),
    "nmea": ("gps", later("GPS receiver")),
    "text": ("other", later("Anything that sends lines of numbers")),
}
_MAP_SENSORS = ("mpxh6400a", "gm-3bar", "mpx4250a")
_HC_BASES = {"carbon": later("carbon"), "propane": later("propane"), "hexane": later("hexane")}


def add_instruments(kept: Sequence[Block], source: Path) -> list[Block]:
    """`kept` are those of an earlier run, which are confirmed too."""
    blocks: list[Block] = []
    for block in kept:
        say()
        say(f"{block['name']} ({block['protocol']}, {block['port']})", bold=True)
        if block["protocol"] == "pems-bridge":  # it belongs to the machine
            block = block | _ask_pulses(block.get("pulses_per_rev"))
        blocks += _confirmed(block, blocks, source)
    while True:
        say()
        choices = [tr(words) for _, words in _KINDS.values()]
        choices += [tr("No more")] * bool(blocks)
        choice = ask_choice(tr("Add an instrument"), choices, len(_KINDS) if blocks else None)
        if choice == len(_KINDS):
            return blocks
        protocol = list(_KINDS)[choice]
        block = {"name": _free_name(_KINDS[protocol][0], blocks), "protocol": protocol}
        block |= {"port": _ask_port(protocol)} | _ask_details(protocol, {})
        blocks += _confirmed(block, blocks, source)


def _free_name(usual: str, blocks: list[Block]) -> str:
    names = [usual, *(f"{usual}{number}" for number in range(2, len(blocks) + 2))]
    return next(name for name in names if all(name != one["name"].casefold() for one in blocks))


def _confirmed(block: Block, others: list[Block], source: Path) -> list[Block]:
    """The block as the crew accepts it, or none."""
    while True:
        try:
            settings = msgspec.convert([*others, block], list[InstrumentSettings])
            check_recordable(settings, source)
        except (InputError, msgspec.ValidationError) as problem:
            say(f"  {str(problem).removeprefix(f'{source}: ')}")
            is_usable = False
        else:
            is_usable = True
            if _show_reading(settings[-1]) and ask_yes(tr("Do these readings look right?")):
                return [block]
        choices = [tr("Try again"), tr("Find its port again"), tr("Change its settings")]
        choices += [tr("Leave it out"), *[tr("Keep it all the same")] * is_usable]
        match ask_choice(tr("What now?"), choices, 0):
            case 1:
                block = block | {"port": _ask_port(block["protocol"])}
            case 2:
                block = block | _ask_details(block["protocol"], block) | _ask_baud(block)
            case 3:
                return []
            case 4:
                return [block]


def _show_reading(settings: InstrumentSettings) -> bool:
    say(tr("Listening..."))
    trial = try_instrument(settings)
    cells = [
        f"{channel_label(name)} {reading(name, trial.values[name])} {CHANNELS[name].unit}"
        for name in CHANNELS
        if name in trial.values
    ]
    for first in range(0, len(cells), 3):
        say("  " + "    ".join(cells[first : first + 3]))
    if trial.fault:
        say("  " + ", ".join(map(tr, trial.fault.split(", "))))
    if trial.port_problem:
        say("  " + tr("The port cannot be opened ({cause}).", cause=tr(trial.port_problem)))
    elif not trial.is_understood and trial.is_heard:
        say("  " + tr("Something answers, but not in this protocol or at this baud rate."))
    elif not trial.is_understood:
        say("  " + tr("Nothing answers. Check its power, its cable and its model."))
    return trial.is_understood


def _ask_port(protocol: Protocol) -> str:
    """Only lists are compared: one maker's request can be another's command."""
    prefix = "slcan:" if protocol == "j1939" else ""
    typed = ask(tr("Unplug its USB adapter and press Enter, or type its port"), str)
    if not typed:
        before = {port.device for port in list_ports()}
        say(tr("Now plug it in..."))
        if found := _wait_for_new_port(before):
            say("  " + tr("Found {port}.", port=found.device))
            return prefix + (found.identity or found.device)
        say("  " + tr("No new port came. The adapter may need its driver."))
        if has_serial_mouse():
            say(f"  {tr(SERIAL_MOUSE)}")
        ports = list_ports()
        choices = [f"{port.device}  {port.description}" for port in ports]
        choice = ask_choice(tr("Its port"), [*choices, tr("Try again")], len(ports))
        if choice == len(ports):
            return _ask_port(protocol)
        typed = ports[choice].identity or ports[choice].device
    is_serial = ":" not in typed or typed.lower().startswith("usb:") or "://" in typed
    return prefix + typed if is_serial else typed


def _wait_for_new_port(before: set[str]) -> PortInfo | None:
    deadline_s = time.monotonic() + PLUG_IN_S
    while time.monotonic() < deadline_s:
        if len(new := [port for port in list_ports() if port.device not in before]) == 1:
            return new[0]
        time.sleep(0.3)
    return None


def _ask_pulses(default: float | None) -> Block:
    question = tr("Marks or teeth that pass the pickup in one turn of the crankshaft")
    return {"pulses_per_rev": ask_number(question, 0.5, 400, default=default, needed=True)}


def _ask_baud(block: Block) -> Block:
    if block["protocol"] in ("j1939", "pems-bridge"):
        return {}
    baud = ask_number(tr("Baud rate"), 50, 4_000_000, default=block.get("baud", 9600), needed=True)
    return {"baud": int(baud or 9600)}


def _ask_details(protocol: Protocol, earlier: Block) -> Block:
    if protocol == "pems-bridge":
        details = _ask_pulses(earlier.get("pulses_per_rev"))
        if "map_points" not in earlier:
            choice = ask_choice(tr("Its pressure sensor"), [name.upper() for name in _MAP_SENSORS])
            details["map_sensor"] = _MAP_SENSORS[choice]
        has_probe = ask_yes(tr("Is the exhaust thermocouple fitted?"))
        return details | {"ignore": [] if has_probe else ["exhaust_temp_c"]}
    if protocol == "j1939":
        choice = ask_choice(tr("The bus's bit rate"), ["250 kbit/s", "500 kbit/s"], 0)
        return {"baud": (250_000, 500_000)[choice]}
    if protocol in ("ak", "text"):
        say(tr("Name its values in order, as in: co2_pct [ppm], no_ppm, ignore"))
        details = {"fields": ask(tr("Its values"), _fields, ", ".join(earlier.get("fields", ())))}
        if any(name.startswith("hc") for name in details["fields"]):
            choice = ask_choice(tr("HC is counted as"), list(map(tr, _HC_BASES.values())))
            details["hc_basis"] = list(_HC_BASES)[choice]
        return details
    return {}


def _fields(text: str) -> list[str]:
    names = [name.strip() for name in text.split(",")]
    try:
        FieldMap(names)
    except BadSettings as problem:
        raise ValueError(str(problem)) from None
    return names
