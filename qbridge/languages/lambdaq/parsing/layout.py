"""Finds where declarations and bindings end, so that the grammar can take them one by one."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from qbridge.errors import ParseError
from qbridge.positions import Source

_WORD_END = r"(?![\w'])"
_KEYWORD = rf"(?:case|ctrl|else|gate|if|in|let|of|then|with){_WORD_END}"
_NAME = r"[A-Za-z_][\w']*+"
_COMMENT = re.compile(r"--[^\n]*+|\{-(?:.*?-\}|(?P<unclosed>.*))", re.DOTALL)
_NOT_A_LINE_END = re.compile(r"[^\n]")
_LEADING_NAME = re.compile(rf"(?:^|(?<=;))[ \t]*+(?P<name>{_NAME})", re.MULTILINE)
_SIGNATURE = re.compile(r"\s*+::")
_ARM = re.compile(r"(?:\s*+:\s*+[\w']++)*+\s*+->")
_DEFINITION = re.compile(rf"(?:[ \t(),:\[\]]|(?!let{_WORD_END})[\w']++)*+\s*+=(?!=)")
_IS_KEYWORD = re.compile(rf"(?!ctrl(?!-gate)){_KEYWORD}")
_LET_OR_IN = re.compile(rf"(?<![\w'])(?:let|in){_WORD_END}")
_REACH = 200
_SPACE = re.compile(r"\s*+")
_BINDING_START = re.compile(rf"let{_WORD_END}|[\w'\s(),|:\[\]]++<-")
_NEXT_ARM = rf"(?:(?!{_KEYWORD})[\w'@]++|[\s(),:\[\]+-]){{1,{_REACH}}}?->"
_BINDING_MARK = re.compile(
    rf"(?P<opens>(?<![\w'])let{_WORD_END}|<-)|(?<![\w'])in{_WORD_END}|;(?!{_NEXT_ARM})"
)
_IMPORT = re.compile(r'(?:[\s;]++|--[^\n]*+|\{-.*?-\})*+import\s*+"([^"\n]*+)"[\s;]*+', re.DOTALL)


class Piece(NamedTuple):
    """A signature or a definition, as indices into the text."""

    begin: int
    end: int
    name: str | None
    is_signature: bool


class Import(NamedTuple):
    name: str
    at: int
    end: int
    """An index into the text."""


def imports(source: Source) -> list[Import]:
    """The `import "file"` lines that start the text."""
    found: list[Import] = []
    while line := _IMPORT.match(source.text, found[-1].end if found else 0):
        name = source.verbatim(*line.span(1))
        found.append(Import(name, source.start + line.start(1) - 1, line.end()))
    return found


def without_comments(source: Source) -> str:
    """The text with its comments and imports blanked, so that every position stays."""

    def blank(comment: re.Match[str]) -> str:
        if comment["unclosed"] is not None:
            at = source.start + comment.start()
            raise ParseError("this comment is never closed", hint="end it with '-}'", at=at)
        return _NOT_A_LINE_END.sub(" ", comment[0])

    end = max([0, *[each.end for each in imports(source)]])
    return _COMMENT.sub(blank, _NOT_A_LINE_END.sub(" ", source.text[:end]) + source.text[end:])


def pieces(text: str) -> Iterator[Piece]:
    """The margin is that of the last declaration, so a program may be indented as a whole."""
    begin, name, is_signature, margin = skip_space(text, 0), None, False, 0
    for found in _LEADING_NAME.finditer(text):
        start = found.start("name")
        if _IS_KEYWORD.match(text, start):
            continue
        starts_line = text[found.start() - 1 : found.start()] != ";"
        indent = len(text[found.start() : start].expandtabs())
        end = _trimmed(text, begin, start, " \t\n")
        signature = _SIGNATURE.match(text, found.end()) is not None
        if not signature and end > begin:
            last = re.split(r"[^\w']", text[max(begin, end - 5) : end])[-1] or text[end - 1]
            at_margin = starts_line and indent <= margin
            if _DEFINITION.match(text, found.end()):
                in_a_let = last in ("let", "{") or (last in "(," and not at_margin)
                if last == ";" and not starts_line:
                    words = _LET_OR_IN.findall(text, max(begin, end - _REACH), end)
                    in_a_let = words[-1:] == ["let"]
                if in_a_let or not (at_margin or is_signature or last == ";"):
                    continue
            elif not at_margin or _awaits_more(last) or _ARM.match(text, found.end()):
                continue
        if end > begin:
            yield Piece(begin, _trimmed(text, begin, end, " \t\n;"), name, is_signature)
        begin, name, is_signature = start, found["name"], signature
        margin = indent if starts_line else margin
    if begin < len(text):
        yield Piece(begin, _trimmed(text, begin, len(text), " \t\n;"), name, is_signature)


def binding_end(text: str, begin: int, end: int) -> int | None:
    """Where the `let ... in` or `x <- ...;` that starts at `begin` seems to end."""
    if not _BINDING_START.match(text, begin, end):
        return None
    depth = 0
    for mark in _BINDING_MARK.finditer(text, begin, end):
        depth += 1 if mark["opens"] else -1
        if depth <= 0:
            return mark.end()
    return None


def skip_space(text: str, index: int) -> int:
    space = _SPACE.match(text, index)
    return space.end() if space else index


def _awaits_more(token: str) -> bool:
    return token in "=<>$.,([{-;+*/:!&|^" or _IS_KEYWORD.match(token) is not None


def _trimmed(text: str, begin: int, end: int, characters: str) -> int:
    while end > begin + 1 and text[end - 1] in characters:
        end -= 1
    return end
