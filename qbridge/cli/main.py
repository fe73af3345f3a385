"""The commands. Each imports what it needs when it runs, so that start-up stays quick."""

from __future__ import annotations

import errno
import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from qbridge import __version__
from qbridge.api.arguments.inputs import with_values
from qbridge.api.program import Program
from qbridge.cli import files
from qbridge.cli.options import (
    device_keywords,
    device_options,
    exact_option,
    file_options,
    observable_option,
    parameter_option,
    read_options,
    run_options,
    strict_option,
    timeout_option,
    trace_option,
)
from qbridge.cli.terminal import (
    STANDARD_STREAM,
    display_name,
    own_warnings_only,
    progress,
    say,
    show_error,
    terminal_width,
)
from qbridge.errors import QBridgeError, counted, listed, printable

FAULT = 1
_INTERRUPTED = 130
_PICTURES = {".png": "png", ".svg": "svg"}

_input = click.Path(allow_dash=True, readable=False)
_output = click.Path(dir_okay=False, allow_dash=True, readable=False, path_type=Path)


def _examples(*lines: str) -> str:
    return "\b\nExamples:\n" + "\n".join(f"  {line}" for line in lines)


def _picture_path(_: click.Context, __: click.Parameter, path: Path | None) -> Path | None:
    if path and path.suffix.lower() not in _PICTURES:
        raise click.BadParameter(f"name a {listed(list(_PICTURES))} file")
    if path and not path.parent.is_dir():
        # Found only after the run, this would cost its shots.
        raise click.BadParameter(f"there is no folder {str(path.parent)!r}")
    return path


_json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON, a line a result.")
_plot_option = click.option(
    "--plot", type=_output, callback=_picture_path, help="Save the histogram as .png or .svg."
)


@click.group(
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog=_examples(
        "qbridge run bell.cq",
        "qbridge convert bell.cq -o bell.qasm --verify",
        "qbridge draw teleport.lq",
    ),
)
@click.version_option(__version__, message="qbridge %(version)s")
def qbridge() -> None:
    """Run, convert, check and draw quantum programs, exactly.

    It reads cQASM, LambdaQ, the toy language, OpenQASM 2 and 3, QPY and Cirq's JSON, and tells
    them apart by itself. As a FILE, - is standard input.
    """


@qbridge.command(
    epilog=_examples(
        "qbridge run bell.cq --shots 100 --seed 7",
        "qbridge run teleport.lq --exact",
        "qbridge run ansatz.qasm --param theta=pi/4 --json",
        "qbridge run a.cq b.toy --backend fake_manila --plot counts.png",
    )
)
@click.argument("inputs", metavar="FILE...", nargs=-1, required=True, type=_input)
@run_options
@exact_option
@strict_option
@_json_option
@_plot_option
@read_options
def run(inputs: Sequence[str], **given: Any) -> None:
    """Run programs and show their counts."""
    from qbridge.cli.running import run_files

    if given["exact"] and given["shots"]:
        raise click.UsageError("give --exact or --shots, not both")
    sys.exit(0 if run_files(inputs, given) else FAULT)


@qbridge.command(epilog=_examples("qbridge state bell.cq", "qbridge state teleport.toy --trace"))
@click.argument("file", type=_input)
@trace_option
@parameter_option
@_json_option
@read_options
def state(file: str, **given: Any) -> None:
    """Show the state before the final measurements."""
    from qbridge.cli.exact import state_lines

    with progress("reading", file):
        program = files.read_program(file, given)
    trace, as_json = given["trace"], given["as_json"]
    for line in state_lines(program, given["parameters"], trace=trace, as_json=as_json):
        say(line)


@qbridge.command(
    epilog=_examples(
        'qbridge estimate bell.cq -O "Z0 Z1" -O "0.5 X0 X1 - Y0 Y1"',
        'qbridge estimate bell.cq -O "Z0 Z1" --backend fake_manila --shots 4000',
    )
)
@click.argument("file", type=_input)
@observable_option
@run_options
@_json_option
@strict_option
@read_options
def estimate(file: str, **given: Any) -> None:
    """Show the expectation values of observables."""
    from qbridge.cli.running import estimate_file

    if not given["observables"]:
        raise click.UsageError('name an observable, as in -O "Z0 Z1"')
    estimate_file(file, given)


@qbridge.command(
    epilog=_examples(
        "qbridge convert bell.cq -o bell.qasm",
        "qbridge convert circuit.qpy --to cqasm --verify",
        "qbridge convert bell.qasm --to cqasm --backend fake_tuna5",
        "cat old.qasm | qbridge convert - -o circuit.json",
    )
)
@click.argument("file", type=_input)
@click.option("-o", "--output", type=_output, help="Where to write; its extension picks a format.")
@click.option("--to", type=click.Choice(files.FORMATS), help="The format to write.")
@click.option("--verify", is_flag=True, help="Read the output back and compare it with the input.")
@click.option("--up-to-global-phase", is_flag=True, help="With --verify, ignore the global phase.")
@click.option("--all-gates", is_flag=True, help="In cQASM 3, use all 38 gates.")
@parameter_option
@device_options
@strict_option
@read_options
def convert(file: str, output: Path | None, to: str | None, **given: Any) -> None:
    """Write a program in another format."""
    to = to or (files.format_of(output) if output else None)
    if to is None:
        raise click.UsageError("name the format with --to, or with the extension of -o")
    if to == "qpy" and str(output or STANDARD_STREAM) == STANDARD_STREAM and sys.stdout.isatty():
        raise click.UsageError("QPY is binary: name a file with -o")
    device = device_keywords(given)
    if device and given["verify"]:
        raise click.UsageError("--verify compares qubit by qubit, and --backend may move them")
    with progress("converting", file):
        program = Program(with_values(files.read_program(file, given)._module, given["parameters"]))
        if device:
            from qbridge.cli.compiling import written_for

            data = written_for(program, to, device)
        else:
            data = files.written(program, to, all_gates=given["all_gates"])
        if given["verify"]:
            from qbridge.cli.verifying import verify

            verdict = verify(program, data, to, given)
    files.write(data, output, to)
    if given["verify"]:
        say(verdict, err=True)


@qbridge.command(epilog=_examples("qbridge check *.cq", "qbridge check -l qasm3 -I lib main.txt"))
@click.argument("inputs", metavar="FILE...", nargs=-1, required=True, type=_input)
@read_options
def check(inputs: Sequence[str], **given: Any) -> None:
    """List every error in programs, without running them."""
    faults = 0
    for file in inputs:
        try:
            with progress("checking", file):
                program = files.read_program(file, given, check_only=True)
        except QBridgeError as error:
            show_error(error, display_name(file))
            say(err=True)
            faults += len(error.errors)
        else:
            size = f"{counted(program.num_qubits, 'qubit')}, {counted(program.num_bits, 'bit')}"
            say(f"{printable(display_name(file))}: ok ({size})")
    if faults:
        say(counted(faults, "error"), err=True)
        sys.exit(FAULT)


@qbridge.command(epilog=_examples("qbridge draw bell.cq", "qbridge draw bell.cq -o bell.svg"))
@click.argument("file", type=_input)
@click.option("-o", "--output", type=_output, help="A .png or .svg picture, or a text file.")
@device_options
@read_options
def draw(file: str, output: Path | None, **given: Any) -> None:
    """Draw a program's circuit."""
    from qbridge.api import display

    suffix = output.suffix.lower() if output else ""
    if suffix not in ("", ".txt", *_PICTURES):
        raise click.BadParameter(f"name a {listed([*_PICTURES, '.txt'])} file", param_hint="-o")
    device = device_keywords(given)
    with progress("drawing", file):
        program = files.read_program(file, given)
        if device:
            from qbridge.cli.compiling import compiled_for

            program = compiled_for(program, device)
        module = program._module
        if suffix in _PICTURES:
            os.environ["MPLBACKEND"] = "agg"
            data = display.picture(module, _PICTURES[suffix])
        else:
            data = f"{display.text_diagram(module, terminal_width())}\n".encode()
    files.write(data, output)


@qbridge.command(epilog=_examples("qbridge ast ghz.qasm", "qbridge ast ghz.qasm --pretty"))
@click.argument("file", type=_input)
@click.option("--pretty", is_flag=True, help="Print it as Python does, and not as JSON.")
@click.option("--save-source", is_flag=True, help="Keep the source text in the tree.")
@file_options
def ast(file: str, pretty: bool, save_source: bool, **given: Any) -> None:
    """Print the nuqasm2 syntax tree of an OpenQASM 2 program."""
    import json
    import pprint

    tree = files.read_ast(file, given, save_source=save_source)
    if pretty:
        say(pprint.pformat(tree, indent=4))
    else:
        say(json.dumps(tree, indent=2, default=lambda kind: kind.name))


@qbridge.command(epilog=_examples("qbridge backends", "qbridge backends --ibm --json"))
@click.option("--ibm", is_flag=True, help="Also ask IBM for the devices of your saved account.")
@click.option("--qi", is_flag=True, help="Also ask Quantum Inspire for its devices.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def backends(ibm: bool, qi: bool, as_json: bool) -> None:
    """List the names that --backend takes."""
    from qbridge.cli.running import list_backends

    list_backends([*["ibm"] * ibm, *["qi"] * qi], as_json=as_json)


@qbridge.command(epilog=_examples("qbridge job d1a2b3c4", "qbridge job d1a2b3c4 --status"))
@click.argument("job_id", metavar="ID")
@click.option("--status", is_flag=True, help="Print its status, and do not wait.")
@click.option("--cancel", is_flag=True, help="Cancel it.")
@timeout_option
@_json_option
@_plot_option
def job(job_id: str, **given: Any) -> None:
    """Wait for a job at IBM or Quantum Inspire, and show its counts."""
    from qbridge.cli.running import follow_job

    if given["status"] and given["cancel"]:
        raise click.UsageError("give --status or --cancel, not both")
    follow_job(job_id, given)


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit with 0, with 1 for a fault in the program or the job, or with 2 for a wrong call."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with own_warnings_only():
            status = qbridge.main(arguments, prog_name="qbridge", standalone_mode=False)
    except click.ClickException as wrong_call:
        wrong_call.show()
        status = wrong_call.exit_code
    except click.Abort:
        say("interrupted", err=True)
        status = _INTERRUPTED
    except QBridgeError as error:
        show_error(error)
        status = FAULT
    except Exception as error:
        if os.environ.get("QBRIDGE_TRACEBACK"):
            raise
        show_error(_unforeseen(error))
        status = FAULT
    sys.exit(status or 0)


def _unforeseen(error: Exception) -> QBridgeError:
    if isinstance(error, OSError) and error.errno == errno.ENOSPC:
        return QBridgeError("cannot write the output: no space left on device")
    hint = "if this is a fault in qbridge, QBRIDGE_TRACEBACK=1 shows where it lies"
    return QBridgeError(f"{type(error).__name__}: {error}", hint=hint)
