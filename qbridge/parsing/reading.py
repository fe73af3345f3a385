"""One call of a reader: its options, its sources, and the errors found so far."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, TypeAlias

from qbridge.errors import NOWHERE, LimitError, ParseError, QBridgeError, SourceError, quoted
from qbridge.ir.angles import Symbolic
from qbridge.ir.gates import Gate
from qbridge.limits import Limits, check
from qbridge.parsing.decoding import decode, prepare, read_bytes
from qbridge.parsing.names import LostNames
from qbridge.positions import Source, SourceMap

_MOST_FAULTS = 50
_MOST_WARNINGS = 20

Input: TypeAlias = "bool | int | float | complex | str | Symbolic | tuple[Input, ...]"
"""A value from `inputs=`. A string is a bit string, and is never parsed as an expression."""


@dataclass
class Reading:
    """A reader is a function `read(source: Source, reading: Reading) -> Module`."""

    limits: Limits = field(default_factory=Limits)
    include_path: tuple[Path, ...] = ()
    externs: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    gates: Mapping[str, Gate] = field(default_factory=dict)
    angle_unit: Literal["radians", "turns"] = "radians"
    dialect: str | None = None
    """OpenQASM's. If it is None, it is told from the text."""
    inputs: Mapping[str, Input] = field(default_factory=dict)
    inputs_read: set[str] = field(default_factory=set)
    undefined_are_free: bool = False
    """Values will be bound later, so a name that cQASM leaves undefined is a free symbol."""
    lost: LostNames = field(default_factory=LostNames)
    check_only: bool = False
    """The program is only being checked, so it need not have an entry point."""
    earlier_cells: tuple[str, ...] = ()
    """In a notebook, the texts whose definitions this one may use, the oldest first."""
    sources: SourceMap = field(default_factory=SourceMap)
    _faults: list[QBridgeError] = field(default_factory=list)
    _stopped: bool = False
    _warned: set[int] = field(default_factory=set)
    _includes: list[Path] = field(default_factory=list)

    def add_text(self, text: str, path: Path | None = None, name: str | None = None) -> Source:
        start = self.sources.next_start
        check(self.limits, "source_size", start + len(text))
        source = prepare(text, start, path, name or (str(path) if path else None))
        self.sources.sources.append(source)
        if "\0" in source.text:
            raise ParseError(
                "this is binary data, not a program's text",
                hint="a zero byte is here",
                at=start + source.text.index("\0"),
            )
        return source

    def add_file(self, path: Path, at: int = NOWHERE) -> Source:
        return self.add_text(decode(read_bytes(path, self.limits, at)), path)

    def input(self, name: str) -> Input | None:
        """The caller's value for this name, if there is one, which the reader must then use."""
        if name in self.inputs:
            self.inputs_read.add(name)
        return self.inputs.get(name)

    @property
    def warns(self) -> bool:
        return len(self._warned) < _MOST_WARNINGS

    def warn(self, message: str, at: int) -> None:
        """Warn once for each place, and only of the first few places."""
        if at not in self._warned and self.warns:
            self._warned.add(at)
            self.sources.warn(message, at)

    def report(self, fault: QBridgeError) -> None:
        """Keep an error and read on, unless it is a LimitError or there are too many."""
        if not self._stopped:
            self._faults += fault.errors
        if self._stopped or isinstance(fault, LimitError) or len(self._faults) >= _MOST_FAULTS:
            self.raise_faults()

    def raise_faults(self) -> None:
        """Raise the first fault, with the others in its `errors`."""
        if self._faults:
            self._stopped = True
            first, *others = self._faults
            first._others = tuple(others)
            raise first from None

    def find_include(self, name: str, including: Source, at: int) -> Path | None:
        """The file, if it is beside or below the program or on the include path."""
        main = self.sources.sources[0].path
        roots = [*([main.parent] if main else []), *self.include_path]
        allowed = [root.resolve() for root in roots]
        outside = not roots
        for folder in [*([including.path.parent] if including.path else []), *roots]:
            try:
                target = (folder / name).resolve()
                if not any(target.is_relative_to(root) for root in allowed):
                    outside = True
                elif target.is_file():
                    return folder / name
            except (OSError, ValueError, RuntimeError):
                continue
        if outside and roots:
            raise SourceError(
                f"the include {quoted(name)} lies outside the allowed folders",
                hint="add its folder to include_path",
                at=at,
            )
        return None

    @contextmanager
    def including(self, name: str, including: Source, at: int) -> Iterator[Source]:
        """The included file's source, to be read inside the block."""
        path = self.find_include(name, including, at)
        if path is None:
            raise SourceError(
                f"cannot find the include {quoted(name)}",
                hint="put it beside the program's file, or add its folder to include_path",
                at=at,
            )
        main = self.sources.sources[0].path
        if path.resolve() in self._includes or (main and path.resolve() == main.resolve()):
            raise SourceError(f"the includes form a cycle at {quoted(name)}", at=at)
        check(self.limits, "include_depth", len(self._includes) + 1, at)
        # Files that each include the next one twice are no cycle, but never end either.
        check(self.limits, "steps", 1_000 * len(self.sources.sources), at)
        self._includes.append(path.resolve())
        try:
            yield self.add_file(path, at)
        finally:
            self._includes.pop()
