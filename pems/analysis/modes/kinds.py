"""Machines grouped by how they work. Each group has its own rule for moving, and its own shares."""

from typing import Literal, TypeAlias

from pems.vocabulary.machine_types import kind_of_machine

Kind: TypeAlias = Literal[
    "excavator",
    "backhoe",
    "loader",
    "field",
    "shuttle",
    "carrier",
    "standing",
    "constant_speed",
    "other",
]

_TYPES: dict[Kind, str] = {
    "excavator": "excavator",
    "backhoe": "backhoe",
    "loader": "loader|telehandler",
    # They work while they roll: in long passes, or to and fro.
    "field": "tractor|harvester|sprayer|mower|paver|milling machine|trencher|sweeper",
    "shuttle": "bulldozer|grader|roller|plate compactor",
    # Driving is their work.
    "carrier": "forklift|dump truck|dumper|terminal tractor|scraper|skidder",
    # They work in one place, at a steady load that is no sign of travel.
    "standing": "drill rig|crane|aerial lift|crusher|mixer|compressor|welder",
    "constant_speed": "generator|pump|light tower",
}
PEDAL_KINDS = ("backhoe", "loader")
ROLLING_KINDS = ("field", "shuttle")
KINDS_WITHOUT_MOVING = ("carrier", "constant_speed")
_KIND_OF_TYPE = {name: kind for kind, names in _TYPES.items() for name in names.split("|")}


def machine_kind(machine_type: str | None, constant_speed: bool | None = None) -> Kind:
    """`constant_speed` is the setting of that name, which outranks the type."""
    kind = _KIND_OF_TYPE.get(kind_of_machine(machine_type) or "", "other")
    if constant_speed:
        return "constant_speed"
    return "standing" if kind == "constant_speed" and constant_speed is False else kind
