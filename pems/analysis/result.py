"""Everything that the analysis of a run produces."""

from dataclasses import dataclass

from pems.analysis.align.delays import Delay
from pems.analysis.factors.budget import InstrumentErrors
from pems.analysis.factors.emission_factors import Budget, Factor
from pems.analysis.modes.assign import Modes
from pems.analysis.modes.shares import Shares
from pems.analysis.quality.valid_seconds import Quality
from pems.analysis.rates.mass_rates import Rates
from pems.analysis.rates.particulate import Particulate
from pems.analysis.rates.work import Work
from pems.analysis.series.timeline import Timeline
from pems.analysis.studies.run import Studies
from pems.model.notes import Grade, Notes, worst
from pems.model.run import Run


@dataclass(frozen=True)
class Check:
    """One question about whether a run can be trusted, with its answer."""

    code: str
    topic: str
    grade: Grade
    finding: str


@dataclass(frozen=True)
class Analysis:
    run: Run
    delays: dict[str, Delay]
    timeline: Timeline
    rates: Rates
    agreement: dict[str, float]
    modes: Modes
    quality: Quality
    work: Work
    shares: Shares
    particulate: Particulate
    errors: InstrumentErrors
    factors: list[Factor]
    budgets: list[Budget]
    notes: Notes
    studies: Studies
    checks: tuple[Check, ...] = ()

    @property
    def grade(self) -> Grade:
        """The worst that any check or warning gives."""
        return worst([*(check.grade for check in self.checks), *(n.grade for n in self.notes)])
