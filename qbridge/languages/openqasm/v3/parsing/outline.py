"""Finds where statements and scopes lie, so that the grammar can take them one at a time."""

from __future__ import annotations

import re
from collections.abc import Iterator

from qbridge.errors import ParseError
from qbridge.parsing.cache.statement_cache import BOUNDARY
from qbridge.positions import Source

FILLER = "\x01"
"""Stands for free text (strings, pragmas, calibrations), whose `;` and braces mean nothing."""

_COMMENT = r"//[^\n]*+|/\*.*?\*/"
_FREE_TEXT = _COMMENT + r"""|/\*|"(?![01_]*+")[^"\n]*+"|"[01_]*+"|'[^'\n]*+'|@[^\W\d][^\n]*+"""
_KEYWORD_TEXT = rf"|(?:#pragma|\bpragma\b)[^\n]*+|\b(?:def)?cal\b(?:{_COMMENT}|[^;{{}}])*+\{{?"
# A search for a few characters is several times faster than one that also tries keywords.
_PLAIN_SEARCH = re.compile(_FREE_TEXT, re.DOTALL)
_FULL_SEARCH = re.compile(_FREE_TEXT + _KEYWORD_TEXT, re.DOTALL)
_OPENER = re.compile(r"""[/"'@]""")
_BIT_STRING = re.compile(r'"[01_]*"')
_BRACE = re.compile(r"[{}]")
_BEFORE_A_LIST = re.compile(r"(?:[=\[(]|\bin)\Z")
_END = re.compile(r";(?!\s*+else\b)")
_END_OR_BRACE = re.compile(_END.pattern + r"|\{")
_ELSE = re.compile(r"\s*+else\b")
_CASES = re.compile(r"\s*+(?:case|default)\b")
_TEXT = re.compile(r"[^ \t\n]")
_EMPTY_STATEMENT = re.compile(f"{BOUNDARY}([ \t\n]*+){BOUNDARY}")


class Outline:
    """`code` is as long as the source's text, with comments blanked and free text filled."""

    def __init__(self, source: Source) -> None:
        self._start = source.start
        self.code = self._without_free_text(source.text)
        self._closing: dict[int, int] = {}
        self._lists: set[int] = set()
        self._outermost: list[int] = []
        self._pair_braces()

    def top_level(self) -> str:
        """The code with a BOUNDARY for the last character of each statement outside all braces."""
        code, parts, done = self.code, [BOUNDARY], 0
        for opening in self._outermost:
            closing = self._closing[opening]
            last = BOUNDARY if self._ends_statement(opening) else "}"
            parts += [_with_boundaries(code[done:opening]), code[opening:closing], last]
            done = closing + 1
        parts.append(_with_boundaries(code[done:]))
        # A lone `;` and an unfinished last statement are faults, which the grammar must see.
        marked = _EMPTY_STATEMENT.sub(BOUNDARY + r"\1;", "".join(parts))
        unfinished = _TEXT.search(marked, marked.rfind(BOUNDARY) + 1)
        return marked[1:] + FILLER if unfinished else marked[1:]

    def statements(self, begin: int, end: int) -> Iterator[tuple[int, int]]:
        """The extent of each statement in `code[begin:end]`, the inside of a scope."""
        code = self.code
        while first := _TEXT.search(code, begin, end):
            begin = first.start()
            while mark := _END_OR_BRACE.search(code, begin, end):
                begin = self._closing.get(mark.start(), mark.start()) + 1
                if mark[0] == ";" or self._ends_statement(mark.start()):
                    break
            else:
                begin = end
            yield first.start(), begin

    def scopes(self, begin: int, end: int) -> list[tuple[int, int]]:
        """The opening and closing brace of each scope that belongs to this one statement."""
        found = []
        while (opening := self.code.find("{", begin, end)) >= 0:
            if opening not in self._lists and _CASES.match(self.code, opening + 1):
                begin = opening + 1
                continue
            begin = self._closing[opening]
            if opening not in self._lists:
                found.append((opening, begin))
        return found

    def _ends_statement(self, opening: int) -> bool:
        return opening not in self._lists and not _ELSE.match(self.code, self._closing[opening] + 1)

    def _pair_braces(self) -> None:
        code, previous = self.code, 0
        waiting: list[int] = []
        for brace in _BRACE.finditer(code, code.find("{") if "{" in code else len(code)):
            index = brace.start()
            if brace[0] == "{":
                if _BEFORE_A_LIST.search(code[previous:index].rstrip()[-3:]):
                    self._lists.add(index)
                if not waiting:
                    self._outermost.append(index)
                waiting.append(index)
            elif waiting:
                self._closing[waiting.pop()] = index
            previous = index
        if waiting:
            raise self._unclosed("'{'", "'}'", waiting[-1])

    def _without_free_text(self, text: str) -> str:
        has_keywords = "pragma" in text or "cal" in text
        parts, done = [], 0
        while found := _FULL_SEARCH.search(text, done) if has_keywords else _plain(text, done):
            begin, end = found.span()
            parts.append(text[done:begin])
            matched = found[0]
            if matched == "/*":
                raise self._unclosed("comment", "'*/'", begin)
            if matched[0] == "/":
                parts.append(" " * len(matched))
            elif _BIT_STRING.fullmatch(matched):
                parts.append(matched)
            elif matched[0] in "#p":
                parts.append(FILLER * (end - begin - 1) + ";")
            elif matched[0] in "cd" and matched[-1] == "{":
                end = self._end_of_calibration(text, end - 1)
                parts.append(FILLER * (end - begin - 1) + ";")
            else:
                parts.append(FILLER * (end - begin))
            done = end
        return "".join([*parts, text[done:]])

    def _end_of_calibration(self, text: str, opening: int) -> int:
        depth = 0
        for brace in _BRACE.finditer(text, opening):
            depth += 1 if brace[0] == "{" else -1
            if depth == 0:
                return brace.end()
        raise self._unclosed("'{'", "'}'", opening)

    def _unclosed(self, what: str, closer: str, index: int) -> ParseError:
        return ParseError(
            f"this {what} is never closed", hint=f"add its {closer}", at=self._start + index
        )


def _plain(text: str, begin: int) -> re.Match[str] | None:
    while opener := _OPENER.search(text, begin):
        if found := _PLAIN_SEARCH.match(text, opener.start()):
            return found
        begin = opener.end()
    return None


def _with_boundaries(code: str) -> str:
    return _END.sub(BOUNDARY, code) if "else" in code else code.replace(";", BOUNDARY)
