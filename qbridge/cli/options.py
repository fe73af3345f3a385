"""The options that commands and cell magics share."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import click

from qbridge.api.arguments.forms import ReadOptions
from qbridge.api.languages import LANGUAGES
from qbridge.cli.terminal import losses_as_errors
from qbridge.errors import SourceError, listed
from qbridge.ir.angles import Symbol
from qbridge.limits import COUNTS, Limits, as_limits

Command = TypeVar("Command", bound=Callable[..., Any])

_DEFAULT_SHOTS = 1024
_DEVICE_KEYWORDS = ("backend", "optimization_level", "layout", "max_iterations")
_MULTIPLE_OF_PI = re.compile(r"([-+]?)\s*(?:([^\s*]+)\s*\*?\s*)?(?:pi|π)")
_BIT_STRING = re.compile(r'"[01_]+"')


def _number(text: str) -> float:
    dividend, slash, divisor = text.partition("/")
    if multiple := _MULTIPLE_OF_PI.fullmatch(dividend.strip()):
        sign, factor = multiple.groups()
        value = float(sign + (factor or "1")) * math.pi
    else:
        value = float(dividend)
    if slash:
        value /= float(divisor)
    if not math.isfinite(value):
        raise ValueError(text)
    return value


def _pairs(texts: Sequence[str], read: Callable[[str], Any], example: str) -> dict[str, Any]:
    pairs = {}
    for text in texts:
        name, _, value = text.rpartition("=")
        try:
            pairs[name.strip()] = read(value)
        except (ValueError, ZeroDivisionError):
            name = ""
        if not name:
            raise click.BadParameter(f"{text!r} is not of the form {example}")
    return pairs


def _parameters(_: click.Context, __: click.Parameter, texts: Sequence[str]) -> Any:
    return _pairs(texts, _number, "theta=0.5 or theta=pi/4") or None


def _input_value(text: str) -> Any:
    text = text.strip()
    if text in ("true", "false"):
        return text == "true"
    if _BIT_STRING.fullmatch(text):
        return text[1:-1]
    try:
        return int(text, 0)
    except ValueError:
        if text.isdigit():
            # With a leading zero, it could be meant as bits or as a decimal number.
            raise
        return _number(text)


def _inputs(_: click.Context, __: click.Parameter, texts: Sequence[str]) -> Any:
    free = {text: Symbol(text) for text in texts if text.isidentifier()}
    valued = [text for text in texts if text not in free]
    return free | _pairs(valued, _input_value, "theta=pi/4, n=3, mask=0b0101 or theta")


@contextmanager
def _as_wrong_call() -> Iterator[None]:
    try:
        yield
    except SourceError as error:
        raise click.BadParameter("; ".join(filter(None, [error.message, error.hint]))) from None


def _limits(_: click.Context, __: click.Parameter, texts: Sequence[str]) -> Limits:
    with _as_wrong_call():
        return as_limits(_pairs(texts, int, "qubits=200000"))


def _setting(_: click.Context, option: click.Parameter, value: Any) -> Any:
    """Checked as `run` checks its keyword of that name."""
    from qbridge.execution.settings import Settings

    with _as_wrong_call():
        Settings(**{str(option.name): value})
    return value


def _layout(context: click.Context, option: click.Parameter, text: str | None) -> Any:
    if text is None:
        return None
    if re.fullmatch(r"\[?\s*\d+(?:[\s,]+\d+)*\s*\]?", text, re.ASCII):
        return _setting(context, option, [int(each) for each in re.findall(r"\d+", text)])
    if re.fullmatch(r"\d+[:=]\d+(?:,\s*\d+[:=]\d+)*", text, re.ASCII):
        pairs = re.findall(r"(\d+)[:=](\d+)", text)
        if len(layout := {int(wire): int(qubit) for wire, qubit in pairs}) == len(pairs):
            return _setting(context, option, layout)
    raise click.BadParameter(f"{text!r} is not of the form 2,3 or 0=2,1=3")


def _together(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


file_options = _together(
    click.option(
        "-I",
        "--include-path",
        multiple=True,
        type=click.Path(exists=True, file_okay=False, path_type=Path),
        help="A further folder that includes may come from.",
    ),
    click.option(
        "--limit",
        "limits",
        multiple=True,
        metavar="NAME=N",
        callback=_limits,
        help=f"Change a limit: {listed(list(COUNTS))}.",
    ),
)
angle_option = click.option(
    "--angle-unit",
    type=click.Choice(["radians", "turns"]),
    default="radians",
    help="The unit of LambdaQ's angles.",
)
read_options = _together(
    click.option(
        "-l",
        "--language",
        type=click.Choice(sorted(LANGUAGES)),
        help="The input's language. By default it is detected.",
    ),
    click.option(
        "--dialect",
        metavar="NAME",
        help="Whose OpenQASM it is, such as strict, qiskit, braket or quantinuum.",
    ),
    file_options,
    angle_option,
    click.option(
        "--input",
        "input_values",
        multiple=True,
        metavar="NAME[=VALUE]",
        callback=_inputs,
        help="The value of an OpenQASM input, or of a name that cQASM leaves undefined. "
        "A name alone stays a free symbol.",
    ),
)
strict_option = click.option(
    "--strict",
    is_flag=True,
    expose_value=False,
    callback=lambda context, _, given: given and context.with_resource(losses_as_errors()),
    help="Make any loss, such as a delay or a pragma that is left out, an error.",
)
timeout_option = click.option(
    "--timeout", type=float, metavar="SECONDS", callback=_setting, help="Wait no longer than this."
)
_max_iterations_option = click.option(
    "--max-iterations",
    type=click.IntRange(min=1),
    metavar="N",
    help="Cut each unbounded loop off after this many iterations.",
)
_compiler_options = _together(
    click.option(
        "--optimization-level",
        type=click.IntRange(0, 3),
        metavar="0-3",
        help="How hard to optimise for a device. At 0, no gate is merged or cancelled.",
    ),
    click.option(
        "--layout",
        metavar="Q,Q,...",
        callback=_layout,
        help="The device's qubit for each of the program's, such as 2,3.",
    ),
)
device_options = _together(
    click.option(
        "--backend",
        metavar="NAME",
        help="Compile for this device first, such as fake_tuna5 or fake_manila.",
    ),
    _compiler_options,
    _max_iterations_option,
)
parameter_option = click.option(
    "--param",
    "parameters",
    multiple=True,
    metavar="NAME=VALUE",
    callback=_parameters,
    help="A parameter's value, such as theta=0.5 or theta=pi/4.",
)
exact_option = click.option(
    "--exact", is_flag=True, help="Show each outcome's exact probability, and take no shots."
)
trace_option = click.option("--trace", is_flag=True, help="Show the state after each source line.")
observable_option = click.option(
    "-O",
    "--observable",
    "observables",
    multiple=True,
    metavar="TEXT",
    help='An observable, such as "0.5 Z0 Z1 - X2", whose numbers are wires. It may be repeated.',
)
run_options = _together(
    click.option(
        "--shots",
        type=click.IntRange(min=1),
        metavar="N",
        help=f"How often to run the program: {_DEFAULT_SHOTS} times by default. An estimate takes "
        "them for each group of terms, and on a simulator is exact without them.",
    ),
    click.option(
        "--seed", type=click.IntRange(min=0), metavar="N", help="Make a simulated run repeatable."
    ),
    click.option(
        "--backend",
        default="aer",
        show_default=True,
        metavar="NAME",
        help="aer, qsim, stim, fastest, a fake such as fake_manila, an IBM device, least_busy, "
        "or qi:NAME.",
    ),
    parameter_option,
    click.option(
        "--method",
        metavar="NAME",
        callback=_setting,
        help="The simulation method, such as statevector. By default one is chosen.",
    ),
    timeout_option,
    _max_iterations_option,
    _compiler_options,
)


def reader_keywords(given: Mapping[str, Any]) -> ReadOptions:
    return {
        "include_path": given["include_path"],
        "limits": given["limits"],
        "angle_unit": given.get("angle_unit", "radians"),
        "dialect": given.get("dialect"),
        "inputs": given.get("input_values"),
    }


def run_keywords(given: Mapping[str, Any]) -> dict[str, Any]:
    names = "seed", "parameters", "method", "timeout", *_DEVICE_KEYWORDS
    return {"shots": given["shots"] or _DEFAULT_SHOTS, **{name: given[name] for name in names}}


def device_keywords(given: Mapping[str, Any]) -> dict[str, Any] | None:
    """Those of `device_options`, or None if no device was named."""
    keywords = {name: given[name] for name in _DEVICE_KEYWORDS if given[name] is not None}
    if keywords and "backend" not in keywords:
        raise click.UsageError(f"--{next(iter(keywords)).replace('_', '-')} needs --backend")
    return keywords or None
