"""`in-service.json`: an evaluation as plain data."""

from collections.abc import Sequence
from typing import Any

import msgspec
import numpy as np

from pems.analysis.result import Analysis
from pems.model.notes import Notes
from pems.model.version import __version__
from pems.standards.in_service.evaluation import Evaluation
from pems.standards.in_service.indicative import indicative_reasons, relevant_notes
from pems.standards.in_service.rules import LEFT_OFF, RULES
from pems.writers.in_service_files import IN_SERVICE_FORMAT


def summarise(
    rule: str, evaluation: Evaluation, analyses: Sequence[Analysis], notes: Notes
) -> dict[str, Any]:
    record, doubts = evaluation.record, indicative_reasons(evaluation, analyses, notes)
    said = Notes([*notes, *(n for a in analyses for n in relevant_notes(a))])
    counts = np.bincount(evaluation.use_codes, minlength=len(evaluation.uses))
    summary = {
        "format": IN_SERVICE_FORMAT,
        "rule": rule,
        "title": RULES[rule].title,
        "runs": [analysis.run.name for analysis in analyses],
        "simulated": any(analysis.run.settings.simulated for analysis in analyses),
        "verdict": evaluation.verdict,
        "reasons": _reasons(evaluation),
        "indicative": bool(doubts),
        "indicative_reasons": doubts,
        "unverified": evaluation.unverified,
        "conditions": evaluation.conditions,
        "machine": record.settings.machine,
        "reference_work_kwh": record.settings.in_service.reference_work_kwh,
        "reference_co2_g": record.settings.in_service.reference_co2_g,
        "power_source": record.power_source,
        "route": analyses[0].rates.route,
        **evaluation.results,
        "sequences": len(record.sequences),
        "seconds": dict(zip(evaluation.uses, counts, strict=True)),
        "humidity": evaluation.humidity,
        "corrections_left_off": {".".join(key): what for key, what in LEFT_OFF.items()},
        **said.as_dict(),
        "provenance": {
            "version": __version__,
            "settings": record.settings,
            "inputs": {
                f"{analysis.run.name}/{name}" if len(analyses) > 1 else name: digest
                for analysis in analyses
                for name, digest in analysis.run.input_sha256.items()
            },
        },
    }
    # Through JSON, so that Python callers get exactly what the file holds.
    encoded = msgspec.json.encode(summary, enc_hook=lambda value: value.item())
    return msgspec.json.decode(encoded, type=dict[str, Any])


def _reasons(evaluation: Evaluation) -> list[str]:
    if evaluation.verdict != "void":
        return evaluation.reasons
    return [
        f"{c.name}{f' of sequence {c.sequence}' if c.sequence else ''}: {c.found}; the rule "
        f"requires {c.required} ({c.clause})."
        for c in evaluation.conditions
        if c.mandatory and c.status == "not met"
    ]
