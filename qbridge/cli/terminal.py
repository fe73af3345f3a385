"""Output, errors and progress. Users' text is never markup, and never an escape code."""

from __future__ import annotations

import os
import re
import shutil
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from qbridge.errors import LossWarning, QBridgeError, QBridgeWarning, printable

STANDARD_STREAM = "-"

_SECONDS_BEFORE_PROGRESS = 0.5
_LONGEST_HIGHLIGHTED = 200_000
# Hints and warnings name Python's keywords; here they name the flags.
_FLAGS = (
    (r"limits=\{'\w+': N\} or ", ""),
    (r"(?<!')\binclude_path\b", "--include-path"),
    (r"\bmax_iterations=(?=\w)", "--max-iterations "),
    (r"\bmax_iterations=", "--max-iterations"),
    (r"^max_iterations (.*), which Result.hit_bound marks$", r"--max-iterations \1"),
    (r"\bparameters=\{'([^']*)': [^}]*\}", r"--param \1=VALUE"),
    (r"\boptimization_level=(?=\w)", "--optimization-level "),
    (r"\blayout=\[2, 3\]", "--layout 2,3"),
    (r"\blayout=", "--layout"),
    (r"qbridge\.retrieve\('([\w-]+)'\)(?:\.result\(\))?", r"qbridge job \1"),
    (r"\b(language|dialect|method|backend|timeout|shots)=['\"](\w+)['\"]", r"--\1 \2"),
    (r"\b(language|method|backend|timeout|shots)=(?=\w)", r"--\1 "),
    (r"\b(language|dialect|method|backend|timeout|shots)=", r"--\1"),
)
_ERROR_PART = re.compile(r"^(?:(error:)(.*)|( +\| +)(\^.*)|( *\d* \|| *-->| +help:))")


def say(text: str = "", *, err: bool = False) -> None:
    """Click drops colour where the stream is no terminal."""
    click.echo(text, err=err, color=False if os.environ.get("NO_COLOR") else None)


def display_name(file: str) -> str:
    return "<stdin>" if file == STANDARD_STREAM else file


def terminal_width() -> int | None:
    """None where standard output is no terminal."""
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else None


def can_show(characters: str) -> bool:
    try:
        characters.encode(sys.stdout.encoding or "ascii")
    except UnicodeEncodeError:
        return False
    return True


def highlighted(text: str, language: str) -> str:
    """Source text in colour, if its language has a lexer and it is short enough to be read."""
    if os.environ.get("NO_COLOR") or len(text) > _LONGEST_HIGHLIGHTED:
        return text
    from pygments import highlight
    from pygments.formatters import TerminalFormatter

    from qbridge.plugins.lexers import lexer_for

    lexer = lexer_for(language)
    return str(highlight(text, lexer, TerminalFormatter())) if lexer else text


def show_error(error: QBridgeError, file: str | None = None) -> None:
    """`file` is named where the error itself has no place."""
    for each in error.errors:
        each.hint = each.hint and _with_flags(each.hint)
    lines = str(error).split("\n")
    if file and error.line is None and file not in error.message:
        lines.insert(1, f" --> {printable(file)}")
    say("\n".join(_ERROR_PART.sub(_coloured, line) for line in lines), err=True)


def _with_flags(text: str) -> str:
    for keyword, flag in _FLAGS:
        text = re.sub(keyword, flag, text)
    return text


def _coloured(found: re.Match[str]) -> str:
    word, message, margin, remark, other_margin = found.groups()
    if word:
        return click.style(word, fg="red", bold=True) + click.style(message, bold=True)
    if margin:
        return click.style(margin, fg="blue") + click.style(remark, fg="red", bold=True)
    return click.style(other_margin, fg="blue")


@contextmanager
def own_warnings_only() -> Iterator[None]:
    """The libraries' warnings speak to programmers, of code that the user did not write."""

    def show(message: Warning | str, *_: object, **__: object) -> None:
        label = click.style("warning:", fg="yellow", bold=True)
        say(f"{label} {printable(_with_flags(str(message)))}", err=True)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", QBridgeWarning)
        warnings.showwarning = show
        yield


@contextmanager
def losses_as_errors() -> Iterator[None]:
    with warnings.catch_warnings():
        show_other = warnings.showwarning

        def show(message: Any, *arguments: Any, **keywords: Any) -> None:
            if isinstance(message, LossWarning):
                raise message._as_error("--strict allows no loss")
            show_other(message, *arguments, **keywords)

        warnings.simplefilter("always", LossWarning)
        warnings.showwarning = show
        yield


@contextmanager
def progress(activity: str, file: str | None = None) -> Iterator[None]:
    """A spinner and a clock on standard error: only in a terminal, and only for long work.

    `file` is what the work reads. If the user has to type it, the spinner would write over that.
    """
    if not sys.stderr.isatty() or (file == STANDARD_STREAM and os.isatty(0)):
        yield
        return
    if file is not None:
        activity += f" {display_name(file)}"
    done = threading.Event()
    spinner = threading.Thread(target=_spin, args=(activity, done), daemon=True)
    spinner.start()
    try:
        yield
    finally:
        done.set()
        spinner.join()


@contextmanager
def simulating(activity: str) -> Iterator[None]:
    """Progress and Ctrl-C while Aer holds the interpreter's lock, and no Python code can run.

    The line is written beforehand and stands still, and Ctrl-C is left to the operating system.
    """
    line = ""
    if sys.stderr.isatty():
        line = f"{printable(activity)}, since {time.strftime('%X')}"
        line = line[: shutil.get_terminal_size().columns - 1]
    show_warning = warnings.showwarning

    def write(text: str) -> None:
        if line:
            click.echo(f"\r{' ' * len(line)}\r{text}", nl=False, err=True)

    def show_above(*arguments: Any, **keywords: Any) -> None:
        write("")
        show_warning(*arguments, **keywords)
        write(line)

    handled = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if handled:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    warnings.showwarning = show_above
    write(line)
    try:
        yield
    finally:
        write("")
        warnings.showwarning = show_warning
        if handled:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def _spin(activity: str, done: threading.Event) -> None:
    if done.wait(_SECONDS_BEFORE_PROGRESS):
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    console = Console(stderr=True)
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as display:
        display.add_task(printable(activity), total=None)
        done.wait()
