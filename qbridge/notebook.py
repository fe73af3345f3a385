"""The IPython extension: `%load_ext qbridge` gives a cell magic for each language."""

from __future__ import annotations

import shlex
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click

from qbridge.api.conversion import loads, to_cirq, to_qiskit
from qbridge.cli.options import (
    angle_option,
    file_options,
    reader_keywords,
    run_keywords,
    run_options,
)
from qbridge.errors import SourceError

_MAGICS = {"cqasm": "cqasm", "lambdaq": "lambdaq", "toy": "toy", "openqasm": "qasm3"}
_FORMS = {"qiskit": to_qiskit, "cirq": to_cirq, "program": lambda program: program}


@click.command(add_help_option=False, options_metavar="[OPTIONS]")
@click.argument("name", required=False)
@click.option(
    "--as",
    "form",
    type=click.Choice(_FORMS),
    default="qiskit",
    show_default=True,
    help="What NAME is bound to.",
)
@click.option("--run", is_flag=True, help="Run it, and show the histogram.")
@click.option("--result", metavar="NAME", help="Run it, and bind the Result to this name.")
@click.option("--no-draw", is_flag=True, help="Leave out the diagram.")
@run_options
@file_options
@angle_option
def _cell_line() -> None:
    """Read the cell as a program, draw it, and bind its circuit to NAME."""


def load_ipython_extension(shell: Any) -> None:
    for name in _MAGICS:
        magic = partial(_run_cell, shell, name)
        magic.__doc__ = _cell_line.get_help(click.Context(_cell_line, info_name=f"%%{name}"))
        shell.register_magic_function(_verbatim(magic), "cell", name)


def _verbatim(magic: Any) -> Any:
    """IPython would evaluate `{...}` and `$name` on the magic's line."""
    from IPython.core.magic import no_var_expand

    return no_var_expand(magic)


def _run_cell(shell: Any, magic: str, line: str, cell: str) -> None:
    import IPython.display

    from qbridge.api.running import run
    from qbridge.cli.report import printed_report

    display: Callable[[object], object] = IPython.display.display
    given = _parse(magic, line)
    given["include_path"] = (Path.cwd(), *given["include_path"])
    # The blank line stands for the magic's own, so that errors count lines as the cell does.
    program = loads("\n" + cell, _MAGICS[magic], **reader_keywords(given))
    if given["name"]:
        shell.user_ns[given["name"]] = _FORMS[given["form"]](program)
    if not given["no_draw"]:
        display(program)
    if given["run"] or given["result"]:
        result = run(program, **run_keywords(given))
        if given["result"]:
            shell.user_ns[given["result"]] = result
        if lines := printed_report(result):
            print("\n".join(lines))
        display(result)


def _parse(magic: str, line: str) -> dict[str, Any]:
    try:
        given = _cell_line.make_context("magic", shlex.split(line)).params
    except (click.ClickException, ValueError) as error:
        message = error.format_message() if isinstance(error, click.ClickException) else str(error)
        raise SourceError(message, hint=f"%%{magic}? lists the options") from None
    for name in filter(None, (given["name"], given["result"])):
        if not name.isidentifier():
            raise SourceError(f"{name!r} is not a name that Python can bind")
    return given
