"""What a batch's workers import. It loads nothing heavy until it is called."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pems.model.errors import InputError
from pems.writers.in_service_files import FILES, IN_SERVICE_FORMAT, SUMMARY


def process_into(source: Path, folder: Path, settings: Mapping[str, Any], report: bool) -> None:
    from pems.api.process import process

    result = process(source, settings=settings)
    result.save(folder, report=report)
    for name in FILES:
        (folder / name).unlink(missing_ok=True)
    if rule := result.summary["provenance"]["settings"]["in_service"]["rule"]:
        _evaluate_into(source, folder, settings, report, rule)


def _evaluate_into(
    source: Path, folder: Path, settings: Mapping[str, Any], report: bool, rule: str
) -> None:
    """A run that cannot be evaluated keeps its emission factors."""
    from pems.api.in_service import in_service

    try:
        result = in_service(source, settings=settings)
    except InputError as error:
        failure = {"format": IN_SERVICE_FORMAT, "rule": rule, "verdict": None, "error": str(error)}
        (folder / SUMMARY).write_text(json.dumps(failure, indent=2) + "\n", encoding="utf-8")
    else:
        result.save(folder, report=report)
