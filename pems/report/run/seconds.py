"""`seconds.parquet`: a row for every second."""

import pyarrow as pa

from pems.analysis.modes.assign import ModeSource
from pems.analysis.result import Analysis
from pems.model.flags import flag_text
from pems.model.modes import Mode
from pems.report.run.summary import RESULT_FORMAT
from pems.writers.columns import number_column, text_column, time_column, truth_column


def seconds_table(analysis: Analysis) -> pa.Table:
    timeline, rates = analysis.timeline, analysis.rates
    computed = {} if rates.route == "ratios" else dict(rates.g_per_s)
    if rates.exhaust_mol_per_s is not None:
        computed["dry_exhaust_mol_per_s"] = rates.exhaust_mol_per_s
        if rates.nox_in_g_per_s is not None:
            computed["nox_in_g_per_s"] = rates.nox_in_g_per_s
    if analysis.work.power_kw is not None and "power_kw" not in timeline.values:
        computed["work_kw"] = analysis.work.power_kw
    # A recorded rate that the route computes anew is kept beside it, for comparison.
    numbers = {
        name if computed.get(name, values) is values else f"recorded_{name}": values
        for name, values in timeline.values.items()
    } | computed
    columns = {
        "time": time_column(timeline.seconds),
        **{name: number_column(values) for name, values in numbers.items()},
        "valid": truth_column(analysis.quality.valid),
        "flags": text_column(analysis.quality.flags, flag_text),
        "mode": text_column(analysis.modes.codes, lambda code: Mode(code).label),
        "mode_source": text_column(analysis.modes.sources, lambda c: ModeSource(c).name.lower()),
    }
    return pa.table(columns, metadata={"pems.result": f'{{"format": {RESULT_FORMAT}}}'})
