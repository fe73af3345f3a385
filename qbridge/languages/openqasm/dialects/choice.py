"""The table of dialects, which one a text is read in, and the warnings for what was a guess."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

from qbridge.errors import SourceError, UnsupportedError, did_you_mean, listed, quoted, some_of
from qbridge.ir.gates import Gate
from qbridge.languages.openqasm.dialects.braket import BRAKET
from qbridge.languages.openqasm.dialects.dialect import Dialect, GateOrFamily
from qbridge.languages.openqasm.dialects.qiskit import OWN_CX, QISKIT
from qbridge.languages.openqasm.dialects.quantinuum import QUANTINUUM
from qbridge.languages.openqasm.dialects.small_dialects import PENNYLANE, QDK, STIM, STRICT
from qbridge.languages.openqasm.dialects.well_known import AGREED, DISPUTED
from qbridge.parsing.reading import Reading

DIALECTS: Mapping[str, Dialect] = {
    each.name: each for each in (STRICT, BRAKET, QUANTINUUM, QDK, QISKIT, STIM, PENNYLANE)
}
_UNMARKED = Dialect(name="", title="OpenQASM")

_COMMENT = re.compile(r'"[^"\n]*+"|(//[^\n]*+|/\*.*?(?:\*/|\Z))', re.DOTALL)
_INCLUDE = re.compile(r"""include\s*+["']""")
_DEFINITION = re.compile(r"\b(?:gate|def|defcal|extern)\s++(\w++)")
# The name of a gate starts a statement or follows a modifier, and has an operand after it.
_CALL = re.compile(r"(?:^|[;{}@)]|\belse\b)[ \t]*+(\w++)(?=\s*+\(|\s++[\w$])", re.MULTILINE)
_MOST_NAMES_LISTED = 6


def named(name: str) -> Dialect:
    if not isinstance(name, str) or name not in DIALECTS:
        hint = did_you_mean(str(name), DIALECTS) or f"choose {listed(list(DIALECTS))}"
        raise SourceError(f"there is no dialect called {quoted(str(name))}", hint=hint)
    return DIALECTS[name]


class Choice:
    """The dialect of one program: the caller's, or else the one that its text shows."""

    def __init__(self, text: str, version: int, reading: Reading) -> None:
        self._reading = reading
        self._version = version
        self._guessed: dict[str, int] = {}
        self._doubts: set[str] = set()
        self.is_named = reading.dialect is not None
        self.is_standard = False
        """Nothing speaks against the specification's `U`: the text has includes and no marks."""
        self._may_be_brakets = False
        if reading.dialect is None:
            self.dialect = self._told_from(text)
        else:
            self.dialect = named(reading.dialect)
            if version not in self.dialect.versions:
                raise SourceError(
                    f"this is OpenQASM {version}, which is not the dialect {self.dialect.name!r}",
                    hint=f"{self.dialect.title} writes OpenQASM {self.dialect.versions[0]}",
                    at=reading.sources.sources[0].start,
                )

    def _told_from(self, text: str) -> Dialect:
        """Marks choose the gates and pragmas. A text that the specification reads keeps its
        meaning, so the flags that would change it need a gate with no definition too."""
        marked = self._marked(text)
        if marked is not _UNMARKED or not _INCLUDE.search(text):
            text = _COMMENT.sub(lambda found: " " if found[1] else found[0], text)
            marked = self._marked(text)
        has_includes = _INCLUDE.search(text) is not None
        self.is_standard = has_includes and marked is _UNMARKED
        undefined: set[str] = set()
        if self._version == 3 and not has_includes:
            undefined = {*_CALL.findall(text)} - {*_DEFINITION.findall(text), *self._reading.gates}
        brakets = undefined & BRAKET.gates.keys()
        self._may_be_brakets = bool(brakets) or marked is BRAKET
        own_names = {"cnot", *BRAKET.gates.keys() - AGREED, *BRAKET.subroutines}
        if (brakets and marked is BRAKET) or undefined & own_names:
            self._may_be_brakets = True
            return BRAKET
        # Braket and Qiskit, the two that write no include, mean the same by `U`.
        unphased_u = bool(undefined & AGREED.keys()) or (not has_includes and OWN_CX in text)
        return replace(
            marked,
            unphased_u=unphased_u,
            big_endian=False,
            wrapping_uint=False,
            floor_division=False,
            visible_globals=self._may_be_brakets,
        )

    def _marked(self, text: str) -> Dialect:
        marked = (each for each in self._candidates() if any(mark in text for mark in each.marks))
        return next(marked, _UNMARKED)

    def _candidates(self) -> list[Dialect]:
        return [each for each in DIALECTS.values() if self._version in each.versions]

    @property
    def may_be_qiskits(self) -> bool:
        """Whether the names that only Qiskit's exporter makes up have their meaning there."""
        return not self.is_named or self.dialect.name == QISKIT.name

    @property
    def allows_extensions(self) -> bool:
        """Whether to read the forms that tools add, where each can have only one meaning."""
        return not self.dialect.strict

    def refuse_if_strict(self, what: str, hint: str, at: int) -> None:
        if self.dialect.strict:
            raise SourceError(f"the specification does not allow {what}", hint=hint, at=at)

    def built_in_include(self, name: str) -> str | None:
        """The text of a vendor's file. Its gates are known from here on."""
        owner = next((each for each in self._candidates() if name in each.includes), None)
        if owner is None or self.dialect.strict:
            return None
        gates, refused = (
            {**owner.gates, **self.dialect.gates},
            {**owner.refused, **self.dialect.refused},
        )
        self.dialect = replace(self.dialect, gates=gates, refused=refused)
        return owner.includes[name]

    def prelude(self, text: str) -> str:
        """The definitions of the dialect's subroutines that the text calls."""
        called = {name for name in self.dialect.subroutines if name in text}
        if called:
            called = called.intersection(_CALL.findall(text)) - {*_DEFINITION.findall(text)}
        return "".join({self.dialect.subroutines[name] for name in called})

    def gate(self, name: str, num_qubits: int, at: int) -> Gate | None:
        """The gate of a name that the program has not defined."""
        self.refuse(name, at)
        found = self.dialect.gates.get(name)
        if found is None and self.allows_extensions:
            found = self._guess(name, at)
        return found(num_qubits) if callable(found) else found

    def has_any_width(self, name: str) -> bool:
        tables = AGREED, *[each.gates for each in self._candidates()]
        return any(callable(table.get(name)) for table in tables)

    def refuse(self, name: str, at: int) -> None:
        if name in self.dialect.refused:
            message = f"{quoted(name)} cannot be converted: it {self.dialect.refused[name]}"
            raise UnsupportedError(message, at=at)

    def _guess(self, name: str, at: int) -> GateOrFamily | None:
        owners = [each for each in self._candidates() if name in each.gates and each is not STIM]
        if name in DISPUTED:
            choices = [f"dialect='{each.name}'" for each in owners]
            raise SourceError(
                f"the gate {quoted(name)} is not defined, and tools disagree on it: "
                f"it is {DISPUTED[name]}",
                hint="define it with 'gate'" + f", or pass {listed(choices)}" * bool(choices),
                at=at,
            )
        if name not in AGREED and (self.is_named or not owners):
            return None
        if name not in AGREED and owners[0] is PENNYLANE:
            self.doubt(
                f"{name}(a) is read as exp(-ia), where OpenQASM 3 means exp(ia)", PENNYLANE, at
            )
        else:
            self._guessed.setdefault(name, at)
        return AGREED.get(name) or owners[0].gates[name]

    def refuse_late_definition(self, name: str, at: int) -> None:
        if name in self._guessed:
            raise SourceError(
                f"the gate {quoted(name)} is used before it is defined",
                hint="move its definition before this",
                at=self._guessed.pop(name),
                related=[(at, "it is defined here")],
            )

    def hint_for(self, name: str, known: Iterable[str], what: str) -> str | None:
        """For an unknown gate. One that some tool has is no misspelling of another."""
        tables = AGREED, DISPUTED, *[each.gates for each in DIALECTS.values()]
        spellings = [each for table in tables for each in table if each.lower() == name.lower()]
        if not spellings:
            return did_you_mean(name, known, what)
        same = [each for each in known if each.lower() == name.lower()]
        same += [each for each in spellings if each in AGREED and self.allows_extensions]
        if same and name not in same:
            return did_you_mean(name, same[:1], what)
        choices = [f"dialect='{each.name}'" for each in self._candidates() if name in each.gates]
        return "define it with 'gate'" + f", or pass {listed(choices)}" * bool(choices)

    def doubt(self, message: str, other: Dialect, at: int) -> None:
        """Where `other` and the specification differ: a warning, unless a dialect was named."""
        if not self.is_named and message not in self._doubts:
            self._doubts.add(message)
            self._reading.sources.warn(f"{message}; {settling(other)}", at)

    def doubt_braket(self, difference: str, at: int) -> None:
        """As `doubt`, in a text that Braket could have written."""
        if self._may_be_brakets:
            whose = "Braket's" if self.dialect.big_endian else "the specification's"
            self.doubt(f"{difference}; this is read in {whose} way", BRAKET, at)

    def warn_of_guesses(self, library: Iterable[str], include: str) -> None:
        """At the end, once for the file. `include` would define the names of `library`."""
        if not self._guessed:
            return
        names = some_of([quoted(name) for name in self._guessed], _MOST_NAMES_LISTED)
        cure = "define them, or name the dialect"
        if self._guessed.keys() <= set(library):
            cure = f'add include "{include}";'
        self._reading.sources.warn(
            f"gates with no definition are taken as the usual ones: {names}; {cure}",
            min(self._guessed.values()),
        )


def settling(other: Dialect) -> str:
    return f"to settle it, name the dialect, such as dialect='{other.name}'"
