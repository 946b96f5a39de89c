from pathlib import Path

import click

from pems.cli.options import PATH
from pems.model.errors import InputError


def _list_faults(context: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        from pems.simulate.faults import known_faults

        formatter = context.make_formatter()
        formatter.write_dl([(name, fault.summary) for name, fault in known_faults().items()])
        click.echo(formatter.getvalue(), nl=False)
        context.exit()


@click.command("simulate", context_settings={"show_default": True})
@click.argument("target", metavar="DIR", type=PATH)
@click.option(
    "--machine",
    type=click.IntRange(1, 8),
    default=3,
    help="The field paper's excavator: 4 and 5 have no turbocharger, 1 and 5 use a breaker.",
)
@click.option("--hours", type=click.FloatRange(0.05, 240), default=2.0, help="Length of the run.")
@click.option("--seed", type=click.IntRange(0), default=0, help="The same seed gives the same run.")
@click.option(
    "--clock-offset",
    type=click.FloatRange(-86_400, 86_400),
    default=0.0,
    metavar="S",
    help="Seconds by which the analyser's clock is ahead.",
)
@click.option("--no-marks", is_flag=True, help="Leave out marks.csv.")
@click.option("--ground-speed", is_flag=True, help="Record ground speed too.")
@click.option(
    "--all-machines",
    is_flag=True,
    help="All eight, as runs inside DIR: --machine as CSV, the rest as Parquet.",
)
@click.option(
    "--fault", "faults", multiple=True, metavar="NAME", help="Plant this fault. May be repeated."
)
@click.option(
    "--list-faults",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_list_faults,
    help="Show the faults that can be planted.",
)
@click.option("--gentle", is_flag=True, help="Change load and speed over 4 s, not at once.")
def command(
    target: Path,
    machine: int,
    hours: float,
    seed: int,
    clock_offset: float,
    no_marks: bool,
    ground_speed: bool,
    all_machines: bool,
    faults: tuple[str, ...],
    gentle: bool,
) -> None:
    """Make a simulated run, with its true factors.

    The truth goes into DIR/truth.json. A name ending in .parquet gives a Parquet run instead.
    """
    from pems.simulate.faults import simulate_with
    from pems.simulate.machines import EXCAVATORS
    from pems.simulate.run import write_simulation
    from pems.simulate.scenario import Scenario

    targets = {machine: target}
    if all_machines:
        targets = {n: target / f"simulated-{n}.parquet" for n in EXCAVATORS}
        targets[machine] = targets[machine].with_suffix("")
    for path in targets.values():
        if path.is_file() or (path.is_dir() and any(path.iterdir())):
            raise InputError(f"{path}: already there. Choose a new name or an empty folder.")
    for number, path in targets.items():
        scenario = Scenario(
            machine=number,
            duration_s=round(hours * 3600),
            seed=seed,
            clock_offset_s=clock_offset,
            marks=not no_marks,
            ground_speed=ground_speed,
            steps="gentle" if gentle else "abrupt",
        )
        write_simulation(simulate_with(scenario, dict.fromkeys(faults)), path)
        click.echo(f"Wrote the simulated run {path}")
