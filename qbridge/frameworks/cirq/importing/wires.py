"""Which wire each qubit of a Cirq circuit gets."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import cirq

from qbridge.errors import SourceError, UnsupportedError, quoted


def require_qubit(qid: cirq.Qid) -> None:
    if cirq.is_parameterized(qid):
        raise UnsupportedError(
            f"the qubit {quoted(str(qid))} depends on a symbol",
            hint="give its symbols values first, with cirq.resolve_parameters",
        )
    if qid.dimension != 2:
        raise UnsupportedError(
            f"{quoted(str(qid))} is a qudit of dimension {qid.dimension}",
            hint="only qubits can be converted: encode the qudit in qubits",
        )


def checked_order(qubit_order: Any, used: Collection[cirq.Qid]) -> list[cirq.Qid]:
    """The caller's `qubit_order=` as a list of distinct qubits, which has all that are `used`."""
    if isinstance(qubit_order, cirq.QubitOrder):
        try:
            qubit_order = qubit_order.order_for(used)
        except ValueError as error:
            raise SourceError(f"qubit_order= does not fit the circuit: {error}") from None
    if not isinstance(qubit_order, Iterable) or isinstance(qubit_order, str | set | frozenset):
        raise SourceError(
            f"qubit_order= takes a list of Cirq qubits, not a {type(qubit_order).__name__}"
        )
    qubits = list(qubit_order)
    for qubit in qubits:
        if not isinstance(qubit, cirq.Qid):
            raise SourceError(
                f"qubit_order= holds {quoted(repr(qubit))}, which is not a Cirq qubit",
                hint="write cirq.LineQubit(0), cirq.GridQubit(0, 1) or the like",
            )
        require_qubit(qubit)
    for qubit, count in Counter(qubits).items():
        if count > 1:
            raise SourceError(f"qubit_order= names the qubit {quoted(str(qubit))} twice")
    if missing := set(used).difference(qubits):
        raise SourceError(f"qubit_order= lacks the circuit's qubit {quoted(str(min(missing)))}")
    return qubits


def wire_order(
    used: Collection[cirq.Qid], qubit_order: Any, tagged: Sequence[cirq.Qid], *, physical: bool
) -> list[cirq.Qid]:
    """`tagged` are the qubits that the circuit had when it was written, by wire.

    They count where the circuit has no others, so an idle wire outlives its marker. Only a
    device's wires keep their order against Cirq's sorted one.
    """
    if qubit_order is not None:
        return checked_order(qubit_order, used)
    for qubit in used:
        require_qubit(qubit)
    if not set(tagged).issuperset(used):
        return sorted(used)
    return list(tagged) if physical else sorted(tagged)
