from pathlib import Path

import click

from pems.cli.options import PATH, json_option, print_json
from pems.cli.run_options import default_out


@click.command("process")
@click.argument("run", type=PATH)
@click.option("-o", "--out", type=PATH, help="Folder for the results.  [default: RUN/results]")
@click.option("--no-report", is_flag=True, help="Skip report.html.")
@click.option(
    "--marks", type=PATH, help="Take the modes from this file, not from the run's own marks."
)
@click.option("--details", is_flag=True, help="Also print every unit, check, warning and note.")
@json_option
def command(
    run: Path, out: Path | None, no_report: bool, marks: Path | None, details: bool, as_json: bool
) -> None:
    """Turn a recorded run into emission factors.

    RUN is a folder with run.toml, a Parquet run or one data file. Results of a file go into
    NAME-results beside it.
    """
    from pems.api.process import process
    from pems.report.run.details import print_details
    from pems.report.run.overview import main_warnings, print_overview
    from pems.report.terminal import console, plain, print_warnings

    result = process(run, marks=marks)
    summary, out = result.summary, out or default_out(run)
    result.save(out, report=not no_report)
    if as_json:
        print_json(summary)
        print_warnings(result.warnings)
        return
    print_overview(summary)
    if details:
        print_details(summary)
    shown = result.warnings if details else main_warnings(summary)
    print_warnings(shown)
    if not details:
        more = len(result.warnings) - len(shown)
        rest = f"{more} more warning{'s' * (more > 1)}, other units" if more else "other units"
        console().print(
            f"For {rest} and the checks, add --details{'' if no_report else ' or open the report'}."
        )
    where = f"Results: {out}" if no_report else f"Report: {out / 'report.html'}"
    console().print(plain(where), soft_wrap=True)
