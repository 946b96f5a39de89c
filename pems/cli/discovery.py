"""Groups whose commands are the modules of a package, each exposing `command`."""

import pkgutil
from importlib import import_module
from typing import Any

import click


class PackageGroup(click.Group):
    """Loads only the command asked for. Modules named with a leading underscore are not listed."""

    def __init__(self, *args: Any, package: str, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._package = package

    def list_commands(self, ctx: click.Context) -> list[str]:
        modules = pkgutil.iter_modules(import_module(self._package).__path__)
        return sorted(
            module.name.replace("_", "-") for module in modules if not module.name.startswith("_")
        )

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = import_module(
            f"{self._package}.{cmd_name.replace('-', '_')}"
        ).command
        return command
