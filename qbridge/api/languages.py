"""The table of languages, and how a text's language is told."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from importlib import import_module
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, NamedTuple

from qbridge.errors import ParseError, SourceError, did_you_mean, listed, quoted

if TYPE_CHECKING:
    from qbridge.ir.module import Module
    from qbridge.languages.writing import Writing
    from qbridge.parsing.reading import Reading
    from qbridge.positions import Source


class Language(NamedTuple):
    name: str
    title: str
    package: str
    """Under `qbridge.languages`; it has `reader.read` and `writer.write`."""
    extensions: tuple[str, ...]
    version: str | None
    """A pattern for its version statement."""
    marks: str
    """A pattern for statements that give it away where there is no version statement."""
    shared: str = r"(?!)"
    """A pattern for its statements that are also among another language's marks."""

    @property
    def read(self) -> Callable[[Source, Reading], Module]:
        reader: Callable[[Source, Reading], Module] = self._part("reader").read
        return reader

    @property
    def write(self) -> Callable[[Module, Writing], str]:
        writer: Callable[[Module, Writing], str] = self._part("writer").write
        return writer

    def _part(self, name: str) -> Any:
        return import_module(f"qbridge.languages.{self.package}.{name}")


_LINE = r"(?:^|(?<=;))[ \t]*+"
_GAP = r"(?:[ \t]|\\\n|/\*(?s:.*?)\*/)++"
_GAP_OR_LINES = r"(?:\s|//[^\n]*+|/\*(?s:.*?)\*/)++"
LANGUAGES: Mapping[str, Language] = {
    language.name: language
    for language in (
        Language(
            "cqasm1",
            "cQASM 1",
            "cqasm.v1",
            (),
            rf"(?i:version){_GAP}1(?![0-9])|(?i:qubits){_GAP}[0-9]",
            r"(?!)",
        ),
        Language(
            "cqasm",
            "cQASM 3",
            "cqasm.v3",
            (".cq", ".cqasm", ".qc"),
            r"(?i:version)\b(?![ \t]*+(?:::|=|\{-))",
            _LINE + r"(?:(?:H|X|CNOT)[ \t]++\w++(?:\[|[ \t]*+$)|"
            r"qubit(?:\[\d++\])? \w++[ \t]*+$(?!\s*+[=;]))",
        ),
        Language("lambdaq", "LambdaQ", "lambdaq", (".lq",), None, _LINE + r"[a-z_][\w']*+\s*+::"),
        Language(
            "toy",
            "the toy language",
            "toy",
            (".toy",),
            None,
            _LINE + r"(?:(?:gate|measure)\s++[\w\[\], ]++=>|"
            r"(?:qubit|register)\s++\w++\s*+=|define\s++gate\b|print\s[^;\n]*+;)",
            r"\bqubit\s++\w++\s*+;",
        ),
        Language(
            "qasm3",
            "OpenQASM 3",
            "openqasm.v3",
            (".qasm", ".qasm3"),
            rf"(?i:OPENQASM)\b(?!{_GAP_OR_LINES}2\b)",
            r"stdgates\.inc|\$[0-9]|"
            + _LINE
            + r"(?:(?:qubit|bit|u?int|float|angle|bool|const|input|array)\b[^;|\n]*+;|"
            r"def(?:cal\w*+)? |for )",
        ),
        Language(
            "qasm2",
            "OpenQASM 2",
            "openqasm.v2",
            (".qasm2",),
            rf"(?i:OPENQASM){_GAP_OR_LINES}2\b",
            r"qelib1\.inc|" + _LINE + r"[qc]reg\s",
        ),
    )
}

# The comments of every language. In OpenQASM 3, `{-1` and `{-x` start a list.
_BLOCK_COMMENT = r"/\*.*?(?:\*/|\Z)|\{-(?![\w(.]).*?(?:-\}|\Z)|\{-[^{};]{0,500}?-\}"
_PREAMBLE = re.compile(r"(?:[\s;\\]++|(?://|#|--)[^\n]*+|/\*.*?\*/)*+", re.DOTALL)
_COMMENT = re.compile(rf"(?://|#|(?<!\S)--)[^\n]*+|{_BLOCK_COMMENT}", re.DOTALL)
_COLOUR = re.compile(r"\x1b\[[0-9;]*+m")
_SAMPLE = 100_000


def named(name: str) -> Language:
    if name not in LANGUAGES:
        hint = did_you_mean(str(name), LANGUAGES) or f"choose {listed(list(LANGUAGES))}"
        raise SourceError(f"there is no language called {quoted(str(name))}", hint=hint)
    return LANGUAGES[name]


def by_extension(path: PurePath | None) -> Language | None:
    suffix = path.suffix.lower() if path else None
    return next((each for each in LANGUAGES.values() if suffix in each.extensions), None)


def detect(source: Source, asked: str | None) -> Language:
    """The language asked for; else by version statement, then content, then extension."""
    preamble = _PREAMBLE.match(source.text)
    first = preamble.end() if preamble else 0
    stated = next(
        (
            language
            for language in LANGUAGES.values()
            if language.version and re.compile(language.version).match(source.text, first)
        ),
        None,
    )
    if colour := _COLOUR.match(source.text, first):
        raise ParseError(
            "the text holds a terminal's colour codes",
            hint="save it again without colour",
            at=source.start + colour.start(),
        )
    if not source.text.strip():
        raise ParseError("the program is empty", at=source.start)
    if asked is not None:
        return _confirmed(named(asked), stated, source.start + first)
    if stated:
        return stated
    sample = _COMMENT.sub(" ", source.text[first : first + _SAMPLE])
    extension = by_extension(source.path)
    telling = re.sub(extension.shared, "", sample) if extension else sample
    likely = [each for each in LANGUAGES.values() if re.search(each.marks, telling, re.MULTILINE)]
    if language := extension if extension in likely or not likely else likely[0]:
        return language
    raise ParseError(
        "cannot tell which language this is" if sample.strip() else "the program has only comments",
        hint="start it with its version statement, such as 'version 3.0', or name the language",
        at=source.start + first,
    )


def _confirmed(asked: Language, stated: Language | None, at: int) -> Language:
    if stated is None or stated is asked:
        return asked
    if (asked.name, stated.name) == ("cqasm", "cqasm1"):
        return stated
    if (asked.name, stated.name) == ("qasm3", "qasm2"):
        return stated
    raise ParseError(
        f"this is {stated.title}, not {asked.title}",
        hint=f"read it with language='{stated.name}'",
        at=at,
    )
