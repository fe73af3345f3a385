"""Measurement along any axis, into named bits or into `meas`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from qbridge.errors import SourceError, counted
from qbridge.ir.builder import Builder
from qbridge.ir.instructions import Measure
from qbridge.ir.names import unused_name
from qbridge.ir.operations import inverted
from qbridge.languages.cqasm.v3.expressions import Expressions, Kind
from qbridge.languages.cqasm.v3.gate_statements import onto_z, unit_axis
from qbridge.languages.cqasm.v3.operands import Registers
from qbridge.parsing.cache.statement_cache import Replay
from qbridge.parsing.grammar import Tree
from qbridge.parsing.operands import common_size

_AXES = {"measureX": [1.0, 0.0, 0.0], "measureY": [0.0, 1.0, 0.0]}
_NO_BIT_YET = -1


def measurement_replay(
    tree: Tree, builder: Builder, registers: Registers, expressions: Expressions
) -> Replay:
    keyword, arguments = tree.every("measure")[0], tree.child("arguments")
    given = arguments.children if arguments else ()
    if arguments and (len(given) != 3 or keyword.text != "measure"):
        raise SourceError(
            f"'{keyword.text}' does not take {counted(len(given), 'parameter')}",
            hint="for an axis, write measure(x, y, z)",
            at=arguments.at,
        )
    components = [expressions.of_kind(each, Kind.FLOAT, "an axis").compute for each in given]
    bare, last = tree.kind == "bare_measure", tree.children[-1]
    target = None if bare else registers.operand(tree.children[0], "bit", expressions)
    sources = [
        registers.operand(each, "qubit", expressions)
        for each in (last.children if bare else [last])
    ]
    named_axis, keyword_at = _AXES.get(keyword.text), keyword.at

    def replay(numerals: Sequence[str], at: int) -> bool:
        axis = (
            unit_axis([each(numerals) for each in components], keyword_at) if given else named_axis
        )
        chosen = [source.select(numerals) for source in sources]
        builder.reserve(sum(map(len, chosen)) * (5 if axis else 1), at)
        qubits = [qubit for part in chosen for qubit in part]
        bits = target.select(numerals) if target else [_NO_BIT_YET] * len(qubits)
        if target:
            common_size([len(bits), len(qubits)], [target.at, sources[0].at])
        for qubit, bit in zip(qubits, bits, strict=True):
            turn = onto_z(axis, qubit, at) if axis else []
            builder.body += [*turn, Measure(qubit, bit, at), *map(inverted, reversed(turn))]
        return True

    return replay


def place_bare_measurements(builder: Builder, registers: Registers, at: int) -> None:
    """`meas` has a bit for each qubit, so it is made once all qubits are declared."""
    bits = builder.add_bits(unused_name("meas", registers.declared), builder.num_qubits, at)
    builder.body = [
        replace(each, bit=bits[each.qubit])
        if isinstance(each, Measure) and each.bit == _NO_BIT_YET
        else each
        for each in builder.body
    ]
