"""Rewrites every gate into those that a target has, after counting what that would make."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from qbridge.errors import NOWHERE, UnsupportedError
from qbridge.ir.footprint import OPERANDS_AN_INSTRUCTION, footprint
from qbridge.ir.gates import Controlled, DefinedGate, Gate, Inverse, Power
from qbridge.ir.instructions import Apply, Block, Box, For, Instruction
from qbridge.ir.module import Module
from qbridge.ir.operations import on_own_qubits
from qbridge.ir.walk import bind, blocks_of, iteration_count, map_blocks, remap_qubits
from qbridge.limits import check
from qbridge.passes.analysis.output_size import check_output_size
from qbridge.passes.analysis.survey import survey
from qbridge.passes.gates.rules import GateRules
from qbridge.passes.target import Synthesis, Target


def lower_gates(
    module: Module, gates: Collection[Gate], target: Target, synthesis: Synthesis
) -> Module:
    """`gates` are the distinct gates of the module's body."""
    lowering = _Lowering(GateRules(target, synthesis, module.limits))
    if not all(lowering.kept(gate) is gate for gate in gates):
        lowering.count_program(module.body)
        module = replace(module, body=lowering.program(module.body))
        gates = lowering.kept_gates()
    check_output_size(module, gates)
    return module


def _has_power(gate: Gate) -> bool:
    while isinstance(gate, Controlled | Inverse):
        gate = gate.base
    return isinstance(gate, Power)


class _Lowering:
    def __init__(self, rules: GateRules) -> None:
        self._rules = rules
        self._limits = rules.limits
        self._kept: dict[Gate, Gate | None] = {}
        self._definitions: dict[DefinedGate, DefinedGate | None] = {}
        self._sizes: dict[Gate, int] = {}
        # For gates without parameters, on qubits 0, 1, ...: one step, and the whole expansion.
        self._steps: dict[Gate, Block] = {}
        self._expansions: dict[Gate, Block] = {}
        self._made = 0

    def kept(self, gate: Gate) -> Gate | None:
        """The gate as the target takes it, or None if it has to be expanded."""
        if gate not in self._kept:
            self._kept[gate] = self._with_lowered_body(gate) if self._native(gate) else None
        return self._kept[gate]

    def kept_gates(self) -> list[Gate]:
        return [gate for gate in self._kept.values() if gate is not None]

    def _native(self, gate: Gate) -> bool:
        return self._rules.target.native(gate)

    def _with_lowered_body(self, gate: Gate) -> Gate | None:
        if isinstance(gate, Controlled | Inverse | Power):
            base = self._with_lowered_body(gate.base)
            return gate if base is gate.base else base and replace(gate, base=base)
        if not isinstance(gate, DefinedGate):
            return gate
        if gate not in self._definitions:
            self._definitions[gate] = self._lowered_definition(gate)
        return self._definitions[gate]

    def _lowered_definition(self, gate: DefinedGate) -> DefinedGate | None:
        found = survey(gate.body)
        if not found.others and all(self.kept(each) is each for each in found.gates):
            return gate
        body: list[Instruction] = []
        try:
            self._count(gate.body, None)
            self._flatten(gate.body, body)
        except UnsupportedError:
            # With its arguments filled in, the body may yet have an exact form.
            return None
        same = len(body) == len(gate.body) and all(
            new is old for new, old in zip(body, gate.body, strict=True)
        )
        if same:
            return gate
        self._made += len(body)
        check(self._limits, "instructions", self._made, gate.body[0].at)
        # A power brings in functions, which the target may not take in a definition.
        lowered = replace(gate, body=tuple(body))
        return lowered if self._native(lowered) else None

    def _step(self, operation: Apply) -> Block:
        if operation.parameters:
            return self._rules.step(operation)
        if operation.gate not in self._steps:
            self._steps[operation.gate] = self._rules.step(on_own_qubits(operation))
        return remap_qubits(self._steps[operation.gate], operation.qubits, operation.at)

    def count_program(self, block: Block, total: int = 0) -> int:
        for each in block:
            if isinstance(each, Apply):
                total += self._sizes.get(each.gate) or self._size(each)
                if total > self._limits.instructions:
                    check(self._limits, "instructions", total, each.at)
                continue
            for inner in blocks_of(each):
                total = self.count_program(inner, total)
        return total

    def _size(self, operation: Apply, *, exponents_known: bool = True) -> int:
        """About how many instructions the gate becomes. A gate that vanishes costs one, too."""
        gate = operation.gate
        if (size := self._sizes.get(gate)) is not None:
            return size
        if self.kept(gate) is not None:
            size = 1 + gate.num_qubits // OPERANDS_AN_INSTRUCTION
        elif _has_power(gate):
            # The size goes by the exponent, so it is not remembered.
            pieces = self._step(operation)
            if not exponents_known and len(pieces) == 1 and isinstance(pieces[0], For):
                pieces = pieces[0].body
            return max(1, self._count(pieces, operation.at, exponents_known=exponents_known))
        else:
            known = not operation.parameters
            size = max(1, self._count(self._step(operation), operation.at, exponents_known=known))
        self._sizes[gate] = size
        return size

    def _count(self, block: Block, at: int | None, *, exponents_known: bool = True) -> int:
        total = 0
        for each in block:
            if isinstance(each, Apply):
                total += self._size(each, exponents_known=exponents_known)
            elif isinstance(each, For):
                for value in each.values[:1]:
                    body = bind(each.body, {each.variable: float(value)} if each.variable else {})
                    known = exponents_known and not each.variable
                    total += iteration_count(each) * max(
                        1, self._count(body, at, exponents_known=known)
                    )
            elif isinstance(each, Box):
                total += self._count(each.body, at, exponents_known=exponents_known)
            else:
                total += footprint(each)
            check(self._limits, "instructions", total, each.at if at in (None, NOWHERE) else at)
        return total

    def program(self, block: Block) -> Block:
        made: list[Instruction] = []
        kept = self._kept
        for each in block:
            if not isinstance(each, Apply):
                made.append(map_blocks(each, self.program))
            elif kept.get(each.gate) is each.gate:
                made.append(each)
            else:
                before = len(made)
                self._place(each, made)
                self._made += len(made) - before
                check(self._limits, "instructions", self._made, each.at)
        return tuple(made)

    def _place(self, operation: Apply, made: list[Instruction]) -> None:
        gate, qubits, parameters, at = operation
        if (kept := self.kept(gate)) is not None:
            made.append(operation if kept is gate else Apply(kept, qubits, parameters, at))
            return
        if parameters:
            self._flatten(self._rules.step(operation), made)
        else:
            if gate not in self._expansions:
                expansion: list[Instruction] = []
                self._flatten(self._step(on_own_qubits(operation)), expansion)
                self._expansions[gate] = tuple(expansion)
            made += remap_qubits(self._expansions[gate], qubits, at)
        check(self._limits, "instructions", len(made), at)

    def _flatten(self, block: Block, made: list[Instruction]) -> None:
        for each in block:
            if isinstance(each, Apply):
                self._place(each, made)
            elif isinstance(each, Box):
                self._flatten(each.body, made)
            elif not isinstance(each, For):
                made.append(each)
            elif each.variable is not None:
                for value in each.values:
                    self._flatten(bind(each.body, {each.variable: float(value)}), made)
            elif count := iteration_count(each):
                once: list[Instruction] = []
                self._flatten(each.body, once)
                check(self._limits, "instructions", len(made) + count * len(once), each.at)
                made += once and once * count
