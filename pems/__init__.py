"""Emission factors of diesel machines from portable emissions measurements."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pems.model.errors import InputError
from pems.model.version import __version__

if TYPE_CHECKING:
    from pems import physics
    from pems.api import aircraft, bench, steps
    from pems.api.batch import BatchResult, batch
    from pems.api.factors import FactorsResult, factors
    from pems.api.in_service import InServiceResult, in_service
    from pems.api.inspect import inspect
    from pems.api.inventory import InventoryResult, inventory
    from pems.api.lab_result import LabResult
    from pems.api.process import Result, process
    from pems.api.read import read

__all__ = [
    "BatchResult",
    "FactorsResult",
    "InServiceResult",
    "InputError",
    "InventoryResult",
    "LabResult",
    "Result",
    "__version__",
    "aircraft",
    "batch",
    "bench",
    "factors",
    "in_service",
    "inspect",
    "inventory",
    "physics",
    "process",
    "read",
    "steps",
]

# Loaded on first use, so that the logger and `pems --help` start without NumPy or pandas.
_MODULES = {
    "aircraft": "pems.api.aircraft",
    "bench": "pems.api.bench",
    "physics": "pems.physics",
    "steps": "pems.api.steps",
}
_HOMES = {
    "BatchResult": "pems.api.batch",
    "FactorsResult": "pems.api.factors",
    "InServiceResult": "pems.api.in_service",
    "InventoryResult": "pems.api.inventory",
    "LabResult": "pems.api.lab_result",
    "Result": "pems.api.process",
    "batch": "pems.api.batch",
    "factors": "pems.api.factors",
    "in_service": "pems.api.in_service",
    "inspect": "pems.api.inspect",
    "inventory": "pems.api.inventory",
    "process": "pems.api.process",
    "read": "pems.api.read",
}


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(_MODULES[name])
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module 'pems' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
