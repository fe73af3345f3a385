"""The bits that hold each record of each measurement key of an imported circuit."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

import cirq

from qbridge.errors import SourceError, UnsupportedError, counted, did_you_mean, quoted
from qbridge.ir.builder import Builder
from qbridge.ir.module import Register
from qbridge.ir.names import identifier, unused_name


class StaleDeclarationsError(Exception):
    """The circuit's keys are no longer those that its tag declares."""


@dataclass(frozen=True, slots=True)
class Record:
    bits: tuple[int, ...]
    """In the order of the measured qubits, so the most significant comes first."""
    looped: bool
    """Written any number of times: in a loop, or under a condition."""
    numeric: bool
    """One number, that of a channel's operator, and not a row of bits."""


class Records:
    """`declared` gives keys the bits that a circuit's tag names. `planned` gives each record its
    bits in turn, for a circuit that is read again.
    """

    def __init__(
        self,
        builder: Builder,
        declared: Mapping[str, tuple[int, ...]],
        planned: Mapping[str, Iterator[tuple[int, ...]]] | None = None,
    ) -> None:
        self.by_key: dict[str, list[Record]] = {}
        self.written: list[tuple[str, Record]] = []
        """Every record in order, those that `hide_scratch` took out of `by_key` included."""
        self.writes = 0
        """How many measurements were read. In a loop, several share a record."""
        self.keys_read: set[str] = set()
        """Those that the latest operation's conditions name."""
        self._builder = builder
        self._declared = declared
        self._planned = planned or {}
        self._in_loop: dict[str, Record] | None = None
        self._on_ancillas: dict[str, list[Record]] = {}
        self._scratch: list[int] = []

    def write(
        self, key: str, width: int, *, numeric: bool = False, on_ancillas: bool = False
    ) -> tuple[int, ...]:
        """The bits for the key's next record."""
        self.writes += 1
        earlier = self.by_key.setdefault(key, [])
        if earlier and (len(earlier[0].bits), earlier[0].numeric) != (width, numeric):
            raise SourceError(
                f"the key {quoted(key)} records {counted(len(earlier[0].bits), 'bit')} in one "
                "place, and something else in another",
                hint="give each its own key",
            )
        if self._in_loop and key in self._in_loop:
            return self._in_loop[key].bits
        bits = self._declared.get(key)
        if bits is None:
            bits = next(self._planned.get(key, iter(())), ())
            if len(bits) != width:
                bits = tuple(self._builder.add_bits(None, width))
        elif len(bits) != width or (earlier and "[" not in key):
            raise StaleDeclarationsError
        earlier.append(Record(bits, self._in_loop is not None, numeric))
        self.written.append((key, earlier[-1]))
        if on_ancillas and key not in self._declared:
            self._on_ancillas.setdefault(key, []).append(earlier[-1])
        if self._in_loop is not None:
            self._in_loop[key] = earlier[-1]
        return bits

    def hide_scratch(self, operation: cirq.Operation) -> None:
        """Call after each operation of the circuit, to drop the keys of its uncomputation.

        Such a key measures ancillas, is read inside the operation, and is not one that the
        operation declares.
        """
        if self._on_ancillas:
            for key in (self._on_ancillas.keys() & self.keys_read) - cirq.measurement_key_names(
                operation
            ):
                self._scratch += [bit for record in self._on_ancillas[key] for bit in record.bits]
                del self.by_key[key][-len(self._on_ancillas[key]) :]
                if not self.by_key[key]:
                    del self.by_key[key]
            self._on_ancillas.clear()

    def superseded(self, since: int) -> Iterator[tuple[Record, Record]]:
        """Each record from `written[since]` on whose key had one before, with that one."""
        for key, record in self.written[since:]:
            if len(self.by_key[key]) > 1:
                yield record, self.by_key[key][-2]

    @contextmanager
    def loop(self) -> Iterator[None]:
        """Inside, all the records of a key share their bits."""
        outer = self._in_loop
        self._in_loop = {} if outer is None else outer
        yield
        self._in_loop = outer

    def read(self, key: str, index: int = -1) -> Record:
        records = self.by_key.get(key)
        if not records:
            raise SourceError(
                f"a condition reads the key {quoted(key)} before it is measured",
                hint=did_you_mean(key, self.by_key, "keys"),
            )
        self.keys_read.add(key)
        if index != -1 and key in self._declared:
            raise StaleDeclarationsError
        if index != -1 and any(
            r.looped for r in (records[: index + 1], records[index + 1 :])[index < 0]
        ):
            raise UnsupportedError(
                f"a condition reads record {index} of the key {quoted(key)}, "
                "but of a repeat_until loop only the last record is kept",
                hint="measure that value under a key of its own",
            )
        if not -len(records) <= index < len(records):
            raise SourceError(
                f"a condition reads record {index} of the key {quoted(key)}, "
                f"which has {counted(len(records), 'record')} by then"
            )
        return records[index]

    def declare(self) -> dict[str, str]:
        """Give each record a register. The result maps names to keys, where they differ."""
        keys = [key for key in self.by_key if key not in self._declared]
        if keys and not self._declared.keys() <= self.by_key.keys():
            raise StaleDeclarationsError  # A key may have been renamed.
        taken = {register.name for register in self._builder.bit_registers}
        names = {key: key for key in keys if key.isidentifier() and key not in taken}
        taken.update(names)
        registers, renamed = [], {}
        for key in keys:
            last = names.get(key) or unused_name(_safe_name(key), taken)
            taken.add(last)
            records = self.by_key[key]
            for number, record in enumerate(records):
                name = last if record is records[-1] else unused_name(f"{last}_{number}", taken)
                taken.add(name)
                registers.append(Register(name, record.bits))
                if name != key or records[1:]:
                    renamed[name] = key
        self._builder.bit_registers += sorted(registers, key=lambda register: register.indices[0])
        if self._scratch:
            scratch = Register(unused_name("scratch", taken), sorted(self._scratch), hidden=True)
            self._builder.bit_registers.append(scratch)
        return renamed


def _safe_name(key: str) -> str:
    return identifier(key.replace("_", " "), "m_").rstrip("_")
