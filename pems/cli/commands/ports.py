import click

from pems.cli.options import json_option, print_json


@click.command("ports")
@json_option
def command(as_json: bool) -> None:
    """List serial ports, with their USB identity.

    In run.toml, port may be that identity, which holds when Windows changes the COM number.
    No port is opened and nothing is sent.
    """
    from dataclasses import asdict

    from pems.acquire.ports import SERIAL_MOUSE, has_serial_mouse, list_ports
    from pems.report.terminal import console, print_warnings, table

    ports = list_ports()
    if has_serial_mouse():
        print_warnings([f"{SERIAL_MOUSE}."])
    if as_json:
        print_json({"format": 1, "ports": [asdict(port) for port in ports]})
    elif ports:
        rows = [(port.device, port.identity or "-", port.description) for port in ports]
        console().print(table(("Port", "USB identity", "Description"), rows, text_columns=3))
    else:
        click.echo("No serial port was found. Plug the adapter in, and check its driver.")
