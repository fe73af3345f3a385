"""The bits that hold each record of each measurement key of an imported circuit."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from qbridge.errors import SourceError, UnsupportedError, counted, did_you_mean, quoted
from qbridge.frameworks.cirq.round_trip.circuit_tag import Declarations
from qbridge.ir.builder import Builder, unused_name
from qbridge.ir.module import Register


class StaleDeclarationsError(Exception):
    """The circuit's keys are no longer those that its tag declares."""


@dataclass(frozen=True, slots=True)
class Record:
    bits: tuple[int, ...]
    """In the order of the measured qubits, so the most significant comes first."""
    looped: bool
    """Written again in each pass of a `repeat_until` loop."""
    numeric: bool
    """One number, that of a channel's operator, and not a row of bits."""


class Records:
    def __init__(self, builder: Builder, declared: Declarations | None) -> None:
        self.by_key: dict[str, list[Record]] = {}
        self._builder = builder
        self._declared = declared.keys if declared else {}
        self._in_loop: dict[str, Record] | None = None
        if declared:
            builder.add_bits(None, declared.num_bits)
            builder.bit_registers += declared.bit_registers

    def write(self, key: str, width: int, *, numeric: bool = False) -> tuple[int, ...]:
        """The bits for the key's next record."""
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
            bits = tuple(self._builder.add_bits(None, width))
        elif len(bits) != width or (earlier and "[" not in key):
            raise StaleDeclarationsError
        earlier.append(Record(bits, self._in_loop is not None, numeric))
        if self._in_loop is not None:
            self._in_loop[key] = earlier[-1]
        return bits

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
        if not self._declared.keys() <= self.by_key.keys():
            raise StaleDeclarationsError
        keys = [key for key in self.by_key if key not in self._declared]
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
        return renamed


def _safe_name(key: str) -> str:
    name = "_".join(re.findall(r"[A-Za-z0-9]+", key))
    return name if name.isidentifier() else f"m_{name}".rstrip("_")
