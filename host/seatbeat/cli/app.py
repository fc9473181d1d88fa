"""The commands. Only the one that runs is imported, and it imports what it needs as it runs."""

from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup
from typer.main import get_group

# The panels of --help, with each command's module in this package. It has a function of that name,
# or a `Typer` for a command that has commands of its own.
_PANELS = {
    "Nodes": {
        "demo": "demo",
        "flash": "flash",
        "check": "check",
        "monitor": "monitor",
        "app": "phone_app",
    },
    "Files": {
        "analyze": "analyze",
        "beats": "beats",
        "watch": "watch",
        "compare": "compare",
        "batch": "batch",
    },
    "Driver state": {
        "calibrate": "calibrate",
        "train": "study",
        "evaluate": "study",
        "face": "face",
    },
}
_COMMANDS = {
    name: (module, panel) for panel, names in _PANELS.items() for name, module in names.items()
}


class _LazyGroup(TyperGroup):
    # The types of a context and a command are private to some versions of Typer.
    def list_commands(self, ctx: Any) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        # For a mistyped name, Typer suggests one of those that are loaded.
        for name in [cmd_name] if cmd_name in _COMMANDS else _COMMANDS:
            if name not in self.commands:
                self.commands[name] = _load(name)
        return self.commands.get(cmd_name)


def _load(name: str) -> Any:
    module, panel = _COMMANDS[name]
    command = getattr(import_module(f"seatbeat.cli.{module}"), name)
    parent = typer.Typer()
    if isinstance(command, typer.Typer):
        parent.add_typer(command, name=name, rich_help_panel=panel)
    else:
        parent.command(name, rich_help_panel=panel)(command)
    return get_group(parent).commands[name]


app = typer.Typer(
    cls=_LazyGroup,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"seatbeat {version('seatbeat')}")
        raise typer.Exit


@app.callback()
def _seatbeat(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Heart beats on a microcontroller; HRV and a drowsiness warning on the host."""
