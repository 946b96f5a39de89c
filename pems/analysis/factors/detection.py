"""Factors that their instrument cannot tell from zero."""

import math

from pems.analysis.factors.emission_factors import Budget, Factor
from pems.model.channels import GAS_OF_RATE, POLLUTANT_RATES
from pems.model.notes import Notes


def analyser_error(factor: Factor, budget: Budget | None) -> float:
    """What the analyser's accuracy and resolution can add or take, in the factor's unit."""
    if budget is None:
        return 0.0
    pct = math.hypot(budget.parts_pct["analyser"], budget.parts_pct["resolution"])
    return abs(factor.value) * pct / 100 if math.isfinite(pct) else 0.0


def is_detected(factor: Factor, budget: Budget | None) -> bool:
    return factor.value > analyser_error(factor, budget)


def warn_below_detection(factors: list[Factor], budgets: list[Budget], notes: Notes) -> None:
    overall: dict[str, tuple[Factor, Budget]] = {}
    for factor, budget in zip(factors, budgets, strict=True):
        if factor.mode == "all" and factor.pollutant != "fuel":
            overall.setdefault(factor.pollutant, (factor, budget))
    for name, (factor, budget) in overall.items():
        if is_detected(factor, budget):
            continue
        is_gas = POLLUTANT_RATES[name] in GAS_OF_RATE
        error = analyser_error(factor, budget)
        text = f"{name} is below what the instrument can detect: {factor.value:.2g} {factor.unit}"
        text += f", with an error of up to {error:.2g}." if error > abs(factor.value) else "."
        if factor.value < 0:
            text += " A negative factor means that the zero is too low, so check it."
        elif is_gas:
            text += " If the analyser is better than assumed, say so under [accuracy]."
        notes.warn(
            "below_detection",
            f"{text} It is not set against a limit.",
            grade="caution" if factor.value < 0 else "good",
            pollutant=name,
        )
