"""Braket's pragmas, which are instructions: matrix gates, noise, and the final measurements."""

from __future__ import annotations

import inspect
import math
import re
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import TYPE_CHECKING, NamedTuple

from qbridge.errors import (
    NOWHERE,
    SourceError,
    UnsupportedError,
    counted,
    did_you_mean,
    listed,
    quoted,
)
from qbridge.ir.gates import MatrixGate
from qbridge.ir.instructions import (
    EXACT_RESULT,
    Apply,
    Block,
    Box,
    Channel,
    Instruction,
    Measure,
    Noise,
    Verbatim,
)
from qbridge.ir.linear_algebra.matrices import reversed_operands
from qbridge.ir.names import unused_name
from qbridge.ir.walk import at_position, map_blocks, qubits_in, remap_qubits
from qbridge.languages.openqasm.dialects.braket import NOISE, TO_Z_BASIS
from qbridge.languages.openqasm.v3.data.types import Type
from qbridge.languages.openqasm.v3.evaluation.casts import as_real
from qbridge.languages.openqasm.v3.evaluation.qubits import Qubits, operand, with_fixed
from qbridge.languages.openqasm.v3.parsing import syntax
from qbridge.languages.openqasm.v3.parsing.grammar import GRAMMAR, TreeBuilder
from qbridge.languages.openqasm.v3.state.machine import Machine
from qbridge.languages.openqasm.v3.state.scopes import Place
from qbridge.parsing.grammar import Tree
from qbridge.parsing.operands import first_repeat, repeated_qubit
from qbridge.passes.losses.kinds import VERBATIM

if TYPE_CHECKING:
    from qbridge.ir.gates import Matrix

_VERBATIM_MARK = "braket verbatim"
_SAMPLED = ("sample", "probability", "expectation", "variance")
_AVERAGED = re.compile(r"result\s+(?:expectation|variance)")
# As much rounding as Braket's own checks allow.
_TOLERANCE = 1e-5
_EXACT = 1e-13


class _Request(NamedTuple):
    """Measure `qubits` together, or each qubit if that is None, after `turn` on them."""

    qubits: tuple[int, ...] | None
    basis: Hashable
    """None where any basis will do."""
    turn: Block
    at: int


class BraketPragmas:
    def __init__(self, m: Machine) -> None:
        self._m = m
        self._build = TreeBuilder(m.reading.sources.sources[0], {}).build
        self._trees: dict[str, Tree] = {}
        self._channels: dict[Hashable, Channel] = {}
        self._requests: list[_Request] = []
        self._results: list[Verbatim] = []
        self._needs_exact_results = False
        self._has_verbatim = False

    def execute(self, node: syntax.BackendText) -> None:
        m = self._m
        if node.text not in self._trees:
            whole = GRAMMAR.parse("braket_pragma", node.text, node.at, m.limits)
            self._trees[node.text] = whole.children[0]
        tree = self._trees[node.text]
        if tree.kind == "unitary_pragma":
            matrix, operands = tree.children
            (unitary,) = _complete([_matrix(matrix)], "this matrix is not unitary", matrix.at)
            gate = MatrixGate(unitary)
            self._emit(lambda on: Apply(gate, on, (), node.at), operands, gate.num_qubits)
            return
        m.refuse_in_gate("hold this pragma", node.at)
        if tree.kind == "noise_pragma":
            channel = self._channel(tree)
            width = len(channel.kraus[0]).bit_length() - 1
            self._emit(lambda on: Noise(channel, on, node.at), tree.children[-1], width)
        elif tree.kind == "result_pragma":
            m.require_global("a result", node.at)
            self._results.append(Verbatim("openqasm", EXACT_RESULT, node.text, node.at))
            if tree.children[0].text in _SAMPLED:
                self._requests += self._requested(tree)
            else:
                self._needs_exact_results = True
        elif not m.checking:
            self._has_verbatim = True
            m.emitter.emit(Verbatim("openqasm", _VERBATIM_MARK, node.text, node.at))

    def _qubits(self, operands: Tree, count: int | None = None) -> Qubits:
        nodes = self._build(operands) if operands.kind == "operands" else [self._build(operands)]
        qubits = [qubit for node in nodes for qubit in operand(self._m, node).data]
        if count is not None and len(qubits) != count:
            message = f"this acts on {counted(count, 'qubit')}, and is given {len(qubits)}"
            raise SourceError(message, at=operands.at)
        return qubits

    def _emit(
        self, make: Callable[[tuple[int, ...]], Instruction], operands: Tree, count: int
    ) -> None:
        def emit(fixed: Qubits) -> None:
            if first_repeat(fixed) is not None:
                raise repeated_qubit(None, operands.at)
            self._m.emitter.emit(make(tuple(fixed)))

        qubits = self._qubits(operands, count)
        if not self._m.checking:
            with_fixed(self._m, qubits, emit, operands.at)

    def _channel(self, tree: Tree) -> Channel:
        name, *arguments, _ = tree.children
        if name.text == "kraus" and all(each.kind == "matrix" for each in arguments):
            fault = "these operators do not preserve probability"
            return Channel(_complete([_matrix(each) for each in arguments], fault, name.at))
        if name.text not in NOISE or any(each.kind == "matrix" for each in arguments):
            hint = (
                did_you_mean(name.text, NOISE)
                or f"choose {listed(list(NOISE))}, or kraus with matrices"
            )
            raise SourceError(
                f"Braket has no such channel as this {quoted(name.text)}", hint=hint, at=name.at
            )
        key = name.text, tuple([self._probability(each) for each in arguments])
        if key not in self._channels:
            self._channels[key] = _named_channel(*key, name.at)
        return self._channels[key]

    def _probability(self, tree: Tree) -> float:
        chance = as_real(self._m, self._m.evaluate(self._build(tree)), tree.at)
        if not isinstance(chance, float):
            hint = "write a number, or give the input a value with inputs="
            raise UnsupportedError(
                "a probability must be known before the run", hint=hint, at=tree.at
            )
        if not 0 <= chance <= 1:
            raise SourceError(f"a probability is from 0 to 1, not {chance:g}", at=tree.at)
        return chance

    def _requested(self, tree: Tree) -> Iterator[_Request]:
        kind, *parts = tree.children
        if kind.text == "probability":
            listed_qubits = self._fixed(parts[0]) if parts else None
            for qubits in [None] if listed_qubits is None else [(q,) for q in listed_qubits]:
                yield _Request(qubits, "z", (), tree.at)
            return
        for observable in parts:
            name, qubits_tree = observable.children
            if name.kind == "matrix":
                yield self._hermitian(_matrix(name), qubits_tree, observable.at)
                continue
            basis, turn = (None, ()) if name.text == "i" else (name.text, TO_Z_BASIS[name.text])
            each = self._fixed(qubits_tree)
            for qubits in [None] if each is None else [(qubit,) for qubit in each]:
                yield _Request(qubits, basis, turn, observable.at)

    def _fixed(self, tree: Tree, count: int | None = None) -> tuple[int, ...] | None:
        """None for `all`."""
        if tree.kind == "all":
            return None
        qubits = self._qubits(tree, count)
        if not all(type(qubit) is int for qubit in qubits):
            raise UnsupportedError("a measurement cannot choose a result's qubit", at=tree.at)
        if first_repeat(qubits) is not None:
            raise repeated_qubit(None, tree.at)
        return tuple(qubits)

    def _hermitian(self, matrix: Matrix, operands: Tree, at: int) -> _Request:
        import numpy as np

        if not np.allclose(matrix, matrix.conj().T, atol=_TOLERANCE):
            raise SourceError("this matrix is not Hermitian", at=at)
        width = len(matrix).bit_length() - 1
        qubits = self._fixed(operands, width)
        if qubits is None and width > 1:
            raise SourceError("'all' needs an observable of one qubit", at=operands.at)
        # Braket numbers the eigenvalues with the first qubit as the highest bit.
        _, vectors = np.linalg.eigh(reversed_operands(matrix))
        gate = MatrixGate(reversed_operands(vectors.conj().T.astype(complex)))
        return _Request(qubits, matrix.tobytes(), (Apply(gate, tuple(range(width))),), at)

    def measure_results(self, *, or_all: bool) -> None:
        """At the program's end: one bit for each qubit that a result names.

        With `or_all`, a program that would show nothing measures every qubit. If no shot can give
        all the results, they stay as text, which whatever takes shots refuses.
        """
        m, emitter = self._m, self._m.emitter
        if or_all and not self._results and all(each.hidden for each in emitter.bit_registers):
            self._requests.append(_Request(None, "z", (), NOWHERE))
        chosen = None if self._needs_exact_results else self._bases()
        if chosen is None:
            emitter.extend(self._results)
        if not chosen:
            return
        for each in [each for each in self._results if _AVERAGED.search(each.text)][:1]:
            m.warn("a run gives the shots that this average is computed from", each.at)
        for qubit, request in chosen.items():
            if request.qubits and request.qubits[0] == qubit:
                emitter.extend(at_position(remap_qubits(request.turn, request.qubits), request.at))
        taken = {each.name for each in emitter.bit_registers + emitter.qubit_registers}
        name = unused_name("result", taken)
        bits = emitter.add_bits(name, len(chosen), self._requests[0].at)
        if m.outputs:
            m.outputs[name] = Place(Type("bit", len(bits)), ()), bits, NOWHERE
        pairs = zip(sorted(chosen), bits, strict=True)
        emitter.extend(Measure(qubit, bit, chosen[qubit].at) for qubit, bit in pairs)

    def _bases(self) -> dict[int, _Request] | None:
        """How to measure each qubit; None if one is wanted in two bases."""
        emitter, chosen = self._m.emitter, dict[int, _Request]()
        everywhere: Sequence[int] = range(emitter.num_qubits)
        if self._requests and self._m.physical:
            everywhere = sorted(qubits_in(emitter.body))
        for request in sorted(self._requests, key=lambda each: each.basis is None):
            for qubits in [request.qubits] if request.qubits else [(q,) for q in everywhere]:
                earlier = [chosen[qubit] for qubit in qubits if qubit in chosen]
                if not earlier:
                    chosen.update(dict.fromkeys(qubits, request._replace(qubits=qubits)))
                elif request.basis is not None and earlier[0][:2] != (qubits, request.basis):
                    return None
        return chosen

    def with_verbatim_boxes(self, block: Block) -> Block:
        """The block with each `verbatim` pragma as an annotation of the box after it."""
        if not self._has_verbatim:
            return block
        made: list[Instruction] = []
        following = iter(block)
        for each in following:
            if isinstance(each, Verbatim) and each.name == _VERBATIM_MARK:
                box = next(following, None)
                if not isinstance(box, Box):
                    raise SourceError("a box must follow this pragma", at=each.at)
                each = replace(box, annotations=(*box.annotations, VERBATIM))
            made.append(map_blocks(each, self.with_verbatim_boxes))
        return tuple(made)


def _matrix(tree: Tree) -> Matrix:
    """With the first qubit as the lowest bit, where Braket has it as the highest."""
    import numpy as np

    size = len(tree.children)
    if size < 2 or size & size - 1 or any(len(row.children) != size for row in tree.children):
        raise SourceError("a matrix must be square, with 2, 4, 8 or more such rows", at=tree.at)
    matrix = np.array([[_entry(each.text) for each in row.children] for row in tree.children])
    if not np.isfinite(matrix).all() or np.abs(matrix).max() > 1e100:
        raise SourceError("a number in this matrix is too large", at=tree.at)
    return reversed_operands(matrix)


def _entry(text: str) -> complex:
    plain = re.sub(r"\s", "", text).replace("im", "j")
    return complex(plain.replace("+-", "-").replace("--", "+"))


def _complete(operators: Sequence[Matrix], fault: str, at: int) -> tuple[Matrix, ...]:
    """The operators of a channel, or the one of a gate, with the rounding of their text undone."""
    import numpy as np

    if len({each.shape for each in operators}) > 1:
        raise SourceError("these matrices differ in size", at=at)
    total = reduce(np.add, [each.conj().T @ each for each in operators])
    error = np.abs(total - np.eye(len(total))).max()
    if error > _TOLERANCE:
        raise SourceError(fault, hint="if it is rounded, give more digits", at=at)
    if error < _EXACT:
        return tuple(operators)
    values, vectors = np.linalg.eigh(total)
    return tuple(each @ (vectors / np.sqrt(values)) @ vectors.conj().T for each in operators)


def _named_channel(spelling: str, chances: tuple[float, ...], at: int) -> Channel:
    import numpy as np

    from qbridge.ir.linear_algebra.channels import pauli_matrix

    known = NOISE[spelling]
    if len(chances) != (count := len(inspect.signature(known.operators).parameters)):
        raise SourceError(f"{spelling} takes {counted(count, 'number')}, not {len(chances)}", at=at)
    given = known.operators(*chances)
    if isinstance(given, Mapping):
        if (rest := 1 - math.fsum(given.values())) < -_EXACT:
            raise SourceError("these probabilities add up to more than 1", at=at)
        paulis = {"i" * known.num_qubits: max(rest, 0.0), **given}
        kraus = [math.sqrt(chance) * pauli_matrix(word.upper()) for word, chance in paulis.items()]
    else:
        kraus = [np.array(rows, dtype=complex) for rows in given]
    return Channel(tuple(kraus), known.name, chances[::-1] if known.reverses else chances)
