from pathlib import Path

import click

from pems.cli.live.options import language_option
from pems.cli.options import PATH, json_option


@click.command("log")
@click.argument("run", type=PATH, required=False)
@click.option("--headless", is_flag=True, help="No screen and no keys; alarms are printed.")
@click.option(
    "--duration", type=click.FloatRange(0, min_open=True), metavar="S", help="Stop after S seconds."
)
@click.option("--demo", is_flag=True, help="Rehearse on simulated instruments (RUN: demo-run).")
@click.option("--phone", is_flag=True, help="Serve a page for a phone on the same network.")
@click.option(
    "--phone-address",
    metavar="IP[:PORT]",
    help="Serve it on this address of the laptop only.  [default: all, port 8765]",
)
@click.option("--no-verdict", is_flag=True, help="Do not analyse the run on stopping.")
@language_option
@json_option
def command(
    run: Path | None,
    headless: bool,
    duration: float | None,
    demo: bool,
    phone: bool,
    phone_address: str | None,
    no_verdict: bool,
    language: str | None,
    as_json: bool,
) -> None:
    """Record the instruments of RUN/run.toml into its journal.

    Starting again continues the same run. `pems process RUN` can be used at any time, also while
    recording. The exit status is 1 if an instrument gave no reading or data could not be saved.
    """
    if run is None and not demo:
        raise click.UsageError("Name the run's folder, or rehearse with --demo.")

    from pems.cli.live.session import log_run
    from pems.model.language import speaking

    with speaking("en" if as_json and not language else language):
        is_sound = log_run(
            run or Path("demo-run"),
            headless=headless,
            duration_s=duration,
            demo=demo,
            as_json=as_json,
            phone_address=phone_address or ("" if phone else None),
            verdict=not no_verdict,
        )
    if not is_sound:
        raise SystemExit(1)
