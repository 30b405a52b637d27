"""The `orbitcalc` command. A subcommand's code is loaded only when it runs."""

import importlib
import sys

import click

from orbitcalc.records.errors import InputError

# Each is the `command` of the module of its name in this folder.
BUILT_IN = ("fit", "range", "ephem", "convert", "compare", "samples")


class Commands(click.Group):
    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in BUILT_IN:
            command: click.Command = importlib.import_module(f"orbitcalc.cli.{cmd_name}").command
            return command
        return None


@click.group(cls=Commands)
def main() -> None:
    """Orbits of asteroids and comets from their observed positions."""


def run() -> None:
    try:
        main()
    except InputError as error:
        click.echo(f"orbitcalc: {error}", err=True)
        sys.exit(2)
