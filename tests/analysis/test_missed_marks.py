from dataclasses import replace

import pytest

from pems.analysis.pipeline import analyse
from pems.simulate.run import simulate
from pems.simulate.scenario import Scenario

PLAN = [("idle", 400), ("high_idle", 200), ("travel", 150), ("dig", 900), ("idle", 400)]


@pytest.mark.parametrize("machine", [3, 4])
@pytest.mark.parametrize(
    ("forgotten", "warning"), [(None, None), (1, "marked idle"), (3, "marked working")]
)
def test_a_forgotten_mark_is_pointed_out(machine, forgotten, warning):
    run = simulate(Scenario(machine, plan=PLAN, faults=False, zeroing=False)).run
    marks = [mark for number, mark in enumerate(run.marks) if number != forgotten]
    analysis = analyse(replace(run, marks=marks))
    doubts = [text for text in analysis.notes.warnings if "A mark may be missing" in text]
    assert [warning in text for text in doubts] == ([True] if warning else [])
    assert bool(analysis.notes.with_code("marks_contradicted")) == bool(warning)
