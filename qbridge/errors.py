"""The errors that users see, and how they read."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

NOWHERE = -1
"""The position of something that has no source text."""

_QUOTE_WIDTH = 40
_MESSAGE_WIDTH = 600


class Place(NamedTuple):
    """A position as a person reads it, with a short excerpt of its line."""

    file: str | None
    line: int
    column: int
    excerpt: str
    caret: int

    def render(self, remark: str | None) -> list[str]:
        number = str(self.line)
        margin = " " * len(number)
        before = printable(self.excerpt[: self.caret].expandtabs(4))
        return [
            f"{margin}--> {printable(self.file or '<text>')}:{self.line}:{self.column}",
            f"{number} | {printable(self.excerpt.expandtabs(4))}".rstrip(),
            f"{margin} | {' ' * len(before)}^ {_shown(remark or '')}".rstrip(),
        ]


class QBridgeError(Exception):
    """The base of every error that qbridge raises.

    Attributes:
        message: The cause. For a Qiskit or Cirq circuit it ends with the place, such as
            `(in circuit.data[4])` or `(in moment 2)`.
        hint: The way out, or None.
        file: The source file, or None.
        line: Counted from 1. None where there is no source.
        column: Likewise.

    >>> try:
    ...     qbridge.loads("version 3; qubit q; h q")
    ... except qbridge.QBridgeError as error:
    ...     print(error.line, error.column, error.message)
    1 21 unknown gate 'h'
    """

    def __init__(
        self,
        message: str,
        *,
        hint: str | None = None,
        at: int = NOWHERE,
        related: Sequence[tuple[int, str]] = (),
    ) -> None:
        super().__init__(message)
        self.message = message
        self.hint = hint
        self.file: str | None = None
        self.line: int | None = None
        self.column: int | None = None
        # Raised with bare positions; `SourceMap.locating` turns them into places.
        self._at = at
        self._related = tuple(related)
        self._place: Place | None = None
        self._related_places: list[tuple[Place, str]] = []
        self._others: tuple[QBridgeError, ...] = ()
        # The inputs, or elements of them, whose values could mend it.
        self._inputs: Sequence[str] = ()

    @property
    def errors(self) -> tuple[QBridgeError, ...]:
        """This error, and the others found in the same file."""
        return (self, *self._others)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.message!r})"

    def __str__(self) -> str:
        return "\n\n".join(error._render() for error in self.errors)

    def _render(self) -> str:
        lines = [f"error: {_shown(self.message)}"]
        if self._place is not None:
            lines += self._place.render(self.hint)
        elif self.hint:
            lines.append(f"  help: {_shown(self.hint)}")
        for place, remark in self._related_places:
            lines += place.render(remark)
        return "\n".join(lines)

    def _render_traceback_(self) -> list[str]:
        """Make IPython show the message without a traceback."""
        return str(self).split("\n")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.message,), self.__dict__


class SourceError(QBridgeError):
    """The program, or what it was called with, is wrong.

    >>> qbridge.loads("version 3; X q")
    Traceback (most recent call last):
    qbridge.errors.SourceError: error: ...
    """


class ParseError(SourceError):
    """The program's syntax is wrong. It is a `SourceError`.

    >>> qbridge.loads("version 3; qubit[")
    Traceback (most recent call last):
    qbridge.errors.ParseError: error: ...
    """


class UnsupportedError(QBridgeError):
    """The program is right, but the target cannot hold it.

    >>> qbridge.run("version 3; qubit q; T q", backend="stim")
    Traceback (most recent call last):
    qbridge.errors.UnsupportedError: error: ...
    """


class LimitError(QBridgeError):
    """The work would pass one of the `Limits`, the memory or a timeout.

    >>> qbridge.loads("version 3; qubit[999999] q")
    Traceback (most recent call last):
    qbridge.errors.LimitError: error: ...
    """


class BackendError(QBridgeError):
    """A simulator, a device or its service failed.

    >>> qbridge.run("version 3; qubit q", backend="nowhere")
    Traceback (most recent call last):
    qbridge.errors.BackendError: error: ...
    """


class QBridgeWarning(UserWarning):
    """The program is valid, but may not mean what its author thinks.

    It has `file`, `line` and `column`, as an error does.

    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=qbridge.QBridgeWarning):
    ...     qbridge.loads("OPENQASM 3; qubit q; U(1/2, 0, 0) q;")
    Traceback (most recent call last):
    qbridge.errors.QBridgeWarning: <text>:1:...
    """

    def __init__(self, message: str = "", place: Place | None = None) -> None:
        where = f"{place.file or '<text>'}:{place.line}:{place.column}: " if place else ""
        super().__init__(printable(where + message))
        self.file = place.file if place else None
        self.line = place.line if place else None
        self.column = place.column if place else None
        self._message = message
        self._place = place


class LossWarning(QBridgeWarning):
    """The target cannot hold a part of the experiment, such as a delay or a pragma.

    The program's meaning is kept. There is one warning for each kind of loss, with the `file`,
    `line` and `column` of its first place. To allow no loss, make it an error:

    >>> import warnings, qbridge
    >>> with warnings.catch_warnings(action="error", category=qbridge.LossWarning):
    ...     qbridge.dumps("version 3; qubit q; barrier q", "toy")
    Traceback (most recent call last):
    qbridge.errors.LossWarning: <text>:1:21: the toy language cannot hold a barrier: it is left out
    """

    def _as_error(self, hint: str) -> QBridgeError:
        error = QBridgeError(self._message, hint=hint)
        error._place = self._place
        error.file, error.line, error.column = self.file, self.line, self.column
        return error


def printable(text: str) -> str:
    """Spell out control characters, so that users' text cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(_visible(character) for character in text)


def _visible(character: str) -> str:
    if character.isprintable():
        return character
    return " " if character == "\xa0" else character.encode("unicode_escape").decode()


def _shown(text: str) -> str:
    return printable(text if len(text) <= _MESSAGE_WIDTH else text[:_MESSAGE_WIDTH] + "...")


def quoted(text: str) -> str:
    """Users' text for a message: in quotes, and cut short."""
    return f"'{text}'" if len(text) <= _QUOTE_WIDTH else f"'{text[:_QUOTE_WIDTH]}...'"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def listed(words: Sequence[str], conjunction: str = "or") -> str:
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}" if words[1:] else "".join(words)


def some_of(words: Sequence[str], most: int = 6) -> str:
    """Such as "a, b and 3 more"."""
    more = [f"{len(words) - most:,} more"] if len(words) > most else []
    return listed([*words[:most], *more], "and")


def install_hint(extra: str) -> str:
    command = f"pip install '.[{extra}]'"
    return f"in qbridge's checkout, run: {command} (the extra qbridge-circuits[{extra}])"


def did_you_mean(word: str, known: Iterable[str], what: str = "names") -> str | None:
    """A hint that names the nearest of the known words, if one is near."""
    import difflib

    by_lower_case = {name.lower(): name for name in known if name != word}
    if word.lower() in by_lower_case:
        return f"{what} are case-sensitive: did you mean {quoted(by_lower_case[word.lower()])}?"
    near = difflib.get_close_matches(word[:_QUOTE_WIDTH].lower(), by_lower_case, n=1, cutoff=0.65)
    return f"did you mean {quoted(by_lower_case[near[0]])}?" if near else None
