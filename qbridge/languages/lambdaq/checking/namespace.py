"""The top-level names that one file can use: its own, the imported ones, then the language's."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from qbridge.errors import SourceError, did_you_mean, quoted
from qbridge.languages.lambdaq.machine.values import Function
from qbridge.languages.lambdaq.parsing.syntax import Name
from qbridge.languages.lambdaq.type_system.signatures import Signature
from qbridge.languages.lambdaq.vocabulary import BUILT_IN_FUNCTIONS, PI, TRUTH_VALUES

_FROM_HASKELL = {
    "head": "write 'xs !! 0', or take the list apart with 'case'",
    "tail": "take the list apart: let x : rest = xs in ...",
    "take": "'splitAt n xs' gives the first n elements and the others",
    "drop": "'splitAt n xs' gives the first n elements and the others",
    "null": "test a list with 'case xs of [] -> t _ -> u'",
    "div": "'/' divides whole numbers",
    **dict.fromkeys(("sqrt", "sin", "cos", "exp"), "numbers have only + - * / ^, 'mod' and 'pi'"),
    "ctrl": "it is written 'control f (c, t)', or 'with [c] ctrl [@1] f t'",
    "adjoint": "it is called 'inverse' here",
}


class TopLevel(NamedTuple):
    function: Function
    signature: Signature | None
    """None if it had a fault; then it passes for any type."""


Exports = Mapping[str, tuple[TopLevel, ...]]
"""What an import provides. A name has several meanings if several files define it."""


class Namespace:
    """`prelude` is called only if a name is found nowhere else, since it takes time to load."""

    def __init__(self, imports: Iterable[Exports], prelude: Callable[[], Exports]) -> None:
        self.own: dict[str, TopLevel] = {}
        self._prelude = prelude
        self._imported: dict[str, tuple[TopLevel, ...]] = {}
        for exports in imports:
            for name, meanings in exports.items():
                known = (*self._imported.get(name, ()), *meanings)
                self._imported[name] = tuple(dict.fromkeys(known))

    def exports(self) -> Exports:
        own = {name: (each,) for name, each in self.own.items() if name != "main"}
        return {**self._imported, **own}

    def find(self, name: Name, local_names: Iterable[str]) -> TopLevel | None:
        """None for a built-in name."""
        text = name.text
        if text in self.own:
            return self.own[text]
        if text not in self._imported and (text in BUILT_IN_FUNCTIONS or text == PI):
            return None
        meanings = self._imported.get(text) or self._prelude().get(text)
        if not meanings:
            known = [*local_names, *self.own, *self._imported, *BUILT_IN_FUNCTIONS, PI]
            near = did_you_mean(text, [*known, *self._prelude(), *TRUTH_VALUES])
            hint = _FROM_HASKELL.get(text, near)
            raise SourceError(f"unknown name {quoted(text)}", hint=hint, at=name.at)
        if meanings[1:]:
            raise SourceError(
                f"{quoted(text)} is defined in more than one imported file",
                hint="rename one of them",
                at=name.at,
                related=[
                    (e.signature.name.at, "it is defined here") for e in meanings if e.signature
                ],
            )
        return meanings[0]
