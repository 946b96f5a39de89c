from pathlib import Path
from typing import get_args

import click

from pems.cli.options import PATH, json_option, print_json
from pems.cli.run_options import set_option, settings_option
from pems.model.sections.in_service import Rule


@click.command("batch")
@click.argument("folder", metavar="DIR", type=PATH)
@click.option("-o", "--out", type=PATH, required=True, help="Folder for the results.")
@click.option("-j", "--jobs", type=click.IntRange(1), help="Runs at once.  [default: one a core]")
@click.option("--scheduler", metavar="ADDRESS", help="Work on this Dask cluster instead.")
@settings_option
@set_option("machine.volumetric_efficiency=0.9")
@click.option(
    "--in-service",
    "rule",
    type=click.Choice(get_args(Rule), case_sensitive=False),
    help="Also evaluate each run under this rule.",
)
@click.option("--no-report", is_flag=True, help="Skip every report.html.")
@json_option
def command(
    folder: Path,
    out: Path,
    jobs: int | None,
    scheduler: str | None,
    settings_file: Path | None,
    assignments: tuple[str, ...],
    rule: str | None,
    no_report: bool,
    as_json: bool,
) -> None:
    """Process every run below a folder.

    Runs that are up to date are skipped, so the same command resumes an interrupted batch. If any
    run is broken or cannot be evaluated, the others still finish and the exit status is 1.
    """
    from pems.api.batch import batch
    from pems.campaign.batch.overrides import read_overrides
    from pems.report.campaign.batch_overview import print_batch, print_batch_problems, progress_bar

    settings = read_overrides(settings_file, assignments)
    try:
        with progress_bar() as progress:
            result = batch(
                folder,
                out,
                settings=settings,
                jobs=jobs,
                scheduler=scheduler,
                report=not no_report,
                in_service=rule,
                progress=progress,
            )
    except KeyboardInterrupt:
        click.echo("Interrupted. Finished runs are kept; the same command resumes.", err=True)
        raise SystemExit(130) from None
    if as_json:
        print_json(result.summary)
    else:
        print_batch(result.summary, out)
    print_batch_problems(result.summary)
    if result.broken or any(row["error"] for row in result.summary["in_service"]):
        raise SystemExit(1)
