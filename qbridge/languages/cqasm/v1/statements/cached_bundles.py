"""Replays for the statement cache: how a bundle is carried out again with other numerals."""

from __future__ import annotations

import re
from collections.abc import Sequence

from qbridge.ir.builder import Builder
from qbridge.ir.instructions import Apply, Instruction
from qbridge.languages.cqasm.v1.evaluation.expressions import descendants, innermost
from qbridge.languages.cqasm.v1.evaluation.values import Qubits
from qbridge.languages.cqasm.v1.gate_names import SPELLINGS
from qbridge.languages.cqasm.v1.statements.dispatch import Statements
from qbridge.parsing.cache.gate_replay import AngleReader, Numeral, QubitTable, gate_replay
from qbridge.parsing.cache.statement_cache import GateForm, Replay, Shortcut, Slots
from qbridge.parsing.grammar import Tree

_ELEMENT = re.compile(r"(\w+)\[[0-9]+\]")


def replay_for(
    statements: Statements, bundle: Tree, slots: Slots, emitted: Sequence[Instruction]
) -> Shortcut:
    """For a bundle that has just been carried out, and that used no variable."""
    if any(each.kind == "matrix" for each in descendants(bundle)):
        return None
    gates = [each for each in emitted if isinstance(each, Apply)]
    if not slots and len(gates) == len(emitted):
        return _same_again(statements.state.builder, gates)
    return _plain_gate(statements, bundle, slots) or _replay(statements, bundle, slots)


def _plain_gate(statements: Statements, bundle: Tree, slots: Slots) -> GateForm | None:
    instruction, *others = bundle.children
    if others or instruction.kind != "instruction":
        return None
    mnemonic, *trees = instruction.children
    spelling = SPELLINGS.get(mnemonic.text.lower())
    if spelling is None or any(tree.kind != "operand" for tree in trees):
        return None
    count, state = spelling[0].num_qubits, statements.state
    angles = [angle for tree in trees[count:] if (angle := _angle(tree, slots))]

    def register(name: str) -> Sequence[int] | None:
        found = state.names.get(name.lower())
        return found.indices if isinstance(found, Qubits) else None

    def replay_for(name: str) -> Replay | None:
        gate, fixed = SPELLINGS[name.lower()]
        given: list[AngleReader] = [*angles, *map(float, fixed)]
        return gate_replay(state.builder, gate, given, count, qubits)

    qubits = QubitTable(register)
    plain = [_ELEMENT.fullmatch(tree.text.strip()) for tree in trees[:count]]
    if len(angles) < len(trees) - count or not all(each and register(each[1]) for each in plain):
        return None
    return GateForm(replay_for, [tree.at for tree in trees[:count]])


def _angle(tree: Tree, slots: Slots) -> Numeral | None:
    numeral, sign = innermost(tree), 1.0
    if numeral.kind == "term" and len(numeral.children) == 2 and numeral.children[0].text == "-":
        numeral, sign = numeral.children[1], -1.0
    if numeral.kind == "number" and not numeral.text.isdigit() and numeral.at in slots:
        return Numeral(slots[numeral.at], sign)
    return None


def _same_again(builder: Builder, gates: Sequence[Apply]) -> Replay:
    """Gates on named qubits, as in `cnot q0, q1`, have no numerals to fill in."""

    def replay(_: Sequence[str], at: int) -> bool:
        builder.reserve(len(gates), at)
        builder.body += [
            tuple.__new__(Apply, (gate, qubits, angles, at)) for gate, qubits, angles, _ in gates
        ]
        return True

    return replay


def _replay(statements: Statements, bundle: Tree, slots: Slots) -> Replay:
    """Skips only the parsing: the tree goes through every check again."""
    state, evaluator = statements.state, statements.evaluator

    def replay(numerals: Sequence[str], at: int) -> bool:
        body = state.builder.body
        mark, done = len(body), False
        evaluator.numerals = {position: numerals[slot] for position, slot in slots.items()}
        try:
            statements.run(bundle, at)
            done = True
        finally:
            evaluator.numerals = {}
            if not done:
                del body[mark:]
        return True

    return replay
