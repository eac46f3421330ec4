"""The list of commands."""

from __future__ import annotations

from typing import Annotated

import typer

from rtlola_dp.cli.audit import audit
from rtlola_dp.cli.evaluate import evaluate
from rtlola_dp.cli.explain import explain
from rtlola_dp.cli.key import key
from rtlola_dp.cli.run import run
from rtlola_dp.cli.transform import transform
from rtlola_dp.cli.verify import verify

COMMANDS = (
    transform,
    explain,
    verify,
    key,
    run,
    evaluate,
    audit,
)

app = typer.Typer(
    no_args_is_help=True,
    rich_markup_mode=None,  # Importing rich would double the time of `--help`.
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
)
for command in COMMANDS:
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"rtlola-dp {version('rtlola-dp')}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Compile an RTLola monitor into a differentially private one, and run it."""
