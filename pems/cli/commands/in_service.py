from pathlib import Path
from typing import get_args

import click

from pems.cli.options import PATH, json_option, print_json
from pems.cli.run_options import default_out, set_option, settings_option
from pems.model.sections.in_service import Rule


@click.command("in-service")
@click.argument("runs", metavar="RUN...", nargs=-1, required=True, type=PATH)
@click.option(
    "--rule",
    type=click.Choice(get_args(Rule), case_sensitive=False),
    help="[default: rule under [in_service] in run.toml]",
)
@click.option(
    "-o",
    "--out",
    type=PATH,
    help="Folder for the results, or one .html, .json or .csv file.  [default: RUN/results/RULE]",
)
@settings_option
@set_option("in_service.reference_work_kwh=18")
@click.option("--no-report", is_flag=True, help="Skip in-service.html.")
@json_option
def command(
    runs: tuple[Path, ...],
    rule: str | None,
    out: Path | None,
    settings_file: Path | None,
    assignments: tuple[str, ...],
    no_report: bool,
    as_json: bool,
) -> None:
    """Evaluate a run under an EU, Chinese or US in-service rule.

    RUN is whatever `pems process` takes. Several are the operating sequences of one test. The
    engine's reference values go in run.toml; `pems manual in-service` lists every setting.

    \b
      [in_service]
      reference_work_kwh = 18    # from the type approval
      reference_co2_g = 13000
      nox_aftertreatment = true
    """
    from pems.api.in_service import in_service
    from pems.campaign.batch.overrides import read_overrides
    from pems.report.terminal import console, plain, print_warnings

    result = in_service(runs, rule=rule, settings=read_overrides(settings_file, assignments))
    out = out or default_out(runs[0]) / result.summary["rule"]
    result.save(out, report=not no_report)
    if as_json:
        print_json(result.summary)
    else:
        result.show()
        console().print(plain(f"\nResults: {out}"), soft_wrap=True)
    print_warnings(result.warnings)
