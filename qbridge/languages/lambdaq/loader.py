"""Parses and checks a program with all that it uses: imports, earlier cells and the prelude."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path

from qbridge.errors import QBridgeError, SourceError, quoted
from qbridge.languages.lambdaq.checking.checker import Checker
from qbridge.languages.lambdaq.checking.namespace import Exports, Namespace, TopLevel
from qbridge.languages.lambdaq.parsing import layout
from qbridge.languages.lambdaq.parsing.parser import Parser
from qbridge.languages.lambdaq.parsing.syntax import Declaration
from qbridge.languages.lambdaq.vocabulary import prelude_text
from qbridge.limits import StepBudget
from qbridge.parsing.reading import Reading
from qbridge.positions import Source

# The prelude is checked once a process, so its positions lie outside every program's.
_PRELUDE_START = -1_000_000
_MOST_FAULTS = 50


@cache
def prelude() -> Exports:
    text = prelude_text()
    return Loader(Reading(), dict).load_program(Source(text, text, _PRELUDE_START)).exports()


class Loader:
    def __init__(self, reading: Reading, prelude: Callable[[], Exports] = prelude) -> None:
        self._reading = reading
        self._prelude = prelude
        self._faults: list[QBridgeError] = []
        self._files: dict[Path, Exports] = {}
        self._length = 0
        self._checking = StepBudget(reading.limits)

    def budget(self) -> StepBudget:
        """It grows with the text, so that a long program is not taken for an endless one."""
        budget = StepBudget(self._reading.limits)
        budget.left += self._length
        return budget

    def load_program(self, source: Source) -> Namespace:
        imports, declarations = self._imports(source), self._parse(source)
        if self._reading.earlier_cells:
            # The cell's own imports hide what earlier cells define.
            earlier = self._earlier_cells(declarations)
            hidden = {name for exports in imports for name in exports}
            imports.append({name: earlier[name] for name in earlier.keys() - hidden})
        return self._check(declarations, imports)

    def _imports(self, source: Source) -> list[Exports]:
        return [self._import(each, source) for each in layout.imports(source)]

    def _import(self, line: layout.Import, importer: Source) -> Exports:
        """A file that is imported twice is read once."""
        if (path := self._reading.find_include(line.name, importer, line.at)) is None:
            raise SourceError(
                f"cannot find {quoted(line.name)} to import",
                hint="put it beside the program's file, or add its folder to include_path",
                at=line.at,
            )
        if path.resolve() not in self._files:
            with self._reading.including(line.name, importer, line.at) as source:
                imports = self._imports(source)
                self._files[path.resolve()] = self._check(self._parse(source), imports).exports()
        return self._files[path.resolve()]

    def _earlier_cells(self, users: Mapping[str, Declaration]) -> Exports:
        """They act as one file, with the latest definition of each name.

        Only what this cell needs is checked, since a redefinition may have outdated the rest.
        """
        latest: dict[str, Declaration] = {}
        imported: dict[str, tuple[TopLevel, ...]] = {}
        for text in self._reading.earlier_cells:
            source = self._reading.add_text(text, name="<an earlier cell>")
            for exports in self._imports(source):
                imported.update(exports)
                latest = {name: each for name, each in latest.items() if name not in exports}
            latest.update(self._parse(source))
        needed: dict[str, Declaration] = {}
        pending = [name for each in users.values() for name in _mentions(each) if name not in users]
        while pending:
            if (name := pending.pop()) in latest and name not in needed:
                needed[name] = latest[name]
                pending += _mentions(latest[name])
        return self._check(needed, [imported]).exports()

    def _parse(self, source: Source) -> dict[str, Declaration]:
        declarations = Parser(source, self._reading, self._faults).declarations(_MOST_FAULTS)
        length = sum(each.definition.length for each in declarations.values() if each.definition)
        self._length += length
        self._checking.left += length
        return declarations

    def _check(
        self, declarations: Mapping[str, Declaration], imports: Sequence[Exports]
    ) -> Namespace:
        names = Namespace(imports, self._prelude)
        Checker(self._reading, names, self._checking, self._faults).check(
            declarations, _MOST_FAULTS
        )
        for fault in sorted(self._faults, key=lambda fault: fault._at):
            self._reading.report(fault)
        self._reading.raise_faults()
        return names


def _mentions(declaration: Declaration) -> list[str]:
    return declaration.definition.mentions if declaration.definition else []
