"""The IPython extension: `%load_ext qbridge` gives a cell magic for each language."""

from __future__ import annotations

import shlex
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click

from qbridge.api.arguments.forms import ReadOptions, read_source, start_reading, to_module
from qbridge.api.conversion import to_cirq, to_qiskit
from qbridge.api.program import Program
from qbridge.cli.options import (
    angle_option,
    exact_option,
    file_options,
    observable_option,
    reader_keywords,
    run_keywords,
    run_options,
    trace_option,
)
from qbridge.errors import SourceError, printable
from qbridge.interpreter_settings import headroom
from qbridge.languages.lambdaq.reader import declared_names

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
@click.option("--result", metavar="NAME", help="Run it, and bind the answer to this name.")
@exact_option
@click.option("--state", is_flag=True, help="Show the state before the final measurements.")
@trace_option
@observable_option
@click.option("--no-draw", is_flag=True, help="Leave out the diagram.")
@run_options
@file_options
@angle_option
def _cell_line() -> None:
    """Read the cell as a program, draw it, and bind its circuit to NAME.

    A LambdaQ cell without `main` adds its definitions to later cells.
    """


class _LambdaqCells:
    """The LambdaQ cells without `main` that have run, whose definitions later cells can use."""

    def __init__(self) -> None:
        self._texts: tuple[str, ...] = ()
        self._folders: tuple[Path, ...] = ()

    def read(self, text: str, options: ReadOptions, needs_main: bool) -> Program | None:
        """None for a cell of definitions, which is checked and kept."""
        reading = start_reading(options)
        reading.include_path = tuple(dict.fromkeys(reading.include_path + self._folders))
        reading.earlier_cells, reading.check_only = self._texts, not needs_main
        with headroom(reading.limits), reading.sources.locating():
            source = reading.add_text(text)
            module = read_source(source, "lambdaq", reading)
        if "main" in (names := declared_names(source)):
            return Program(module)
        self._texts = (*[each for each in self._texts if each != text], text)
        self._folders = reading.include_path
        if names:
            print(f"defined: {printable(', '.join(names))}")
        return None


def load_ipython_extension(shell: Any) -> None:
    cells = _LambdaqCells()
    for name in _MAGICS:
        magic = partial(_run_cell, shell, cells, name)
        magic.__doc__ = _cell_line.get_help(click.Context(_cell_line, info_name=f"%%{name}"))
        shell.register_magic_function(_verbatim(magic), "cell", name)


def _verbatim(magic: Any) -> Any:
    """IPython would evaluate `{...}` and `$name` on the magic's line."""
    from IPython.core.magic import no_var_expand

    return no_var_expand(magic)


def _run_cell(shell: Any, cells: _LambdaqCells, magic: str, line: str, cell: str) -> None:
    import IPython.display

    display: Callable[..., object] = IPython.display.display
    given = _parse(magic, line)
    given["include_path"] = (Path.cwd(), *given["include_path"])
    # The blank line stands for the magic's own, so that errors count lines as the cell does.
    options, values = reader_keywords(given), given["parameters"]
    if magic != "lambdaq":
        # The values are bound when the program runs, so it is kept with its inputs open.
        later = None if values is None else ()
        module = to_module("\n" + cell, _MAGICS[magic], options, parameters=later, variables=True)
        program = Program(module)
    elif found := cells.read("\n" + cell, options, bool(given["name"]) or _asks(given)):
        program = found
    else:
        return
    if given["name"]:
        shell.user_ns[given["name"]] = _FORMS[given["form"]](program)
    if not given["no_draw"]:
        display(program)
    answer = _answer(program, given, display)
    if given["result"]:
        shell.user_ns[given["result"]] = answer


def _asks(given: dict[str, Any]) -> bool:
    return any(given[key] for key in ("observables", "state", "trace", "exact", "run", "result"))


def _answer(program: Program, given: dict[str, Any], display: Callable[..., object]) -> object:
    """Show all that the line asks for. Gives the last of the answers."""
    texts = list(given["observables"])
    answer: object = None
    wants_state = given["state"] or given["trace"]
    if not _asks(given):
        return None
    from qbridge.api.running import run
    from qbridge.cli import exact
    from qbridge.cli.report import printed_report
    from qbridge.execution.shots.histogram import mime_bundle

    keywords = run_keywords(given)
    if wants_state:
        for line in exact.state_lines(program, given["parameters"], trace=given["trace"]):
            print(click.unstyle(line))
    if given["exact"]:
        answer = found = exact.exact_outcomes(program, keywords)
        text = "\n".join(exact.probability_report(found, "█", None))
        display(mime_bundle(found._histogram) | {"text/plain": text}, raw=True)
    elif given["run"] or (given["result"] and not texts):
        answer = result = run(program, **keywords)
        if lines := printed_report(result):
            print("\n".join(lines))
        display(result)
    if texts:
        keywords["shots"] = given["shots"]
        asked = texts if texts[1:] else texts[0]
        answer = estimate = exact.estimated(program, asked, keywords, _tell_of_job)
        print("\n".join(exact.estimate_lines(texts, estimate)))
    return answer


def _tell_of_job(job_id: str) -> None:
    print(f"submitted; fetch it at any time with qbridge.retrieve({job_id!r}).result()")


def _parse(magic: str, line: str) -> dict[str, Any]:
    try:
        given = _cell_line.make_context("magic", shlex.split(line)).params
    except (click.ClickException, ValueError) as error:
        message = error.format_message() if isinstance(error, click.ClickException) else str(error)
        raise SourceError(message, hint=f"%%{magic}? lists the options") from None
    if given["exact"] and given["shots"]:
        raise SourceError("give --exact or --shots, not both")
    for name in filter(None, (given["name"], given["result"])):
        if not name.isidentifier():
            raise SourceError(f"{name!r} is not a name that Python can bind")
    return given
