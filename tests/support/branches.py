"""An exact simulator of modules that follows every measurement branch.

It shares no code with the passes: matrices come from Qiskit where it has the gate, powers from
SciPy's matrix logarithm, and classical words are plain integers.
"""

import operator
from collections import defaultdict
from fractions import Fraction
from functools import cache

import numpy as np
from scipy.linalg import expm, logm

from qbridge.ir import instructions as ins
from qbridge.ir.classical import Bits, Const, Slice
from qbridge.ir.gates import Controlled, DefinedGate, Inverse, MatrixGate, StandardGate
from qbridge.ir.walk import bind

_NEGLIGIBLE = 1e-13
_WORDS = {
    "and": operator.and_,
    "or": operator.or_,
    "xor": operator.xor,
    "not": operator.invert,
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": lambda a, b: a // b if b else -1,
    "mod": lambda a, b: a % b if b else a,
    "shl": lambda a, b: a << min(b, 4096),
    "shr": operator.rshift,
    "eq": operator.eq,
    "lt": operator.lt,
    "select": lambda test, a, b: a if test else b,
}
_SIGNED = {
    "slt": operator.lt,
    "sext": operator.pos,
    "sdiv": lambda a, b: int(Fraction(a, b)) if b else 0,
    "srem": lambda a, b: a - b * int(Fraction(a, b)) if b else a,
    "floordiv": lambda a, b: a // b if b else 0,
    "smod": lambda a, b: a % b if b else a,
}


def _signed_value_of(word, bits):
    value = value_of(word, bits)
    return value - (1 << word.width) if 2 * value >= 1 << word.width else value


def value_of(word, bits):
    """`bits` is one integer, whose bit i is the program's."""
    if isinstance(word, Const):
        return word.value
    if isinstance(word, Bits):
        return sum((bits >> index & 1) << i for i, index in enumerate(word.indices))
    if isinstance(word, Slice):
        value = value_of(word.operand, bits) >> word.start
    elif word.operator == "concat":
        value = 0
        for part in reversed(word.operands):
            value = value << part.width | value_of(part, bits)
    elif word.operator == "sar":
        value = _signed_value_of(word.operands[0], bits) >> value_of(word.operands[1], bits)
    elif word.operator in _SIGNED:
        value = _SIGNED[word.operator](*[_signed_value_of(each, bits) for each in word.operands])
    else:
        value = _WORDS[word.operator](*[value_of(each, bits) for each in word.operands])
    return value % (1 << word.width)


@cache
def _qiskit_gates():
    from qiskit.circuit.library import get_standard_gate_name_mapping

    return {name: gate.base_class for name, gate in get_standard_gate_name_mapping().items()}


@cache
def _matrix(gate, parameters):
    if isinstance(gate, StandardGate):
        if gate.name in _qiskit_gates():
            return np.asarray(_qiskit_gates()[gate.name](*parameters).to_matrix())
        return np.array(gate.rows(*parameters), dtype=complex)
    if isinstance(gate, MatrixGate):
        return gate.matrix
    if isinstance(gate, DefinedGate):
        values = dict(zip(gate.parameters, parameters, strict=True))
        return unitary_of(bind(gate.body, values), gate.num_qubits)
    if isinstance(gate, Inverse):
        return np.linalg.inv(_matrix(gate.base, parameters))
    if isinstance(gate, Controlled):
        base, active = _matrix(gate.base, parameters), np.ones(1)
        for state in gate.states:
            active = np.kron([1 - state, state], active)
        return np.kron(base, np.diag(active)) + np.kron(np.eye(len(base)), np.diag(1 - active))
    # Turned by a hair, so that an eigenvalue of -1 falls on the side of +π.
    base, hair = _matrix(gate.base, parameters[1:]), 1e-7j
    return expm(parameters[0] * (logm(base * np.exp(-hair)) + hair * np.eye(len(base))))


def _applied(matrix, qubits, states, size):
    count = len(qubits)
    axes = [size - 1 - qubit for qubit in reversed(qubits)]
    tensor = states.reshape((2,) * size + (-1,))
    product = np.tensordot(
        matrix.reshape((2,) * 2 * count), tensor, (range(count, 2 * count), axes)
    )
    return np.moveaxis(product, range(count), axes).reshape(states.shape)


def unitary_of(block, size):
    total = np.eye(1 << size, dtype=complex)
    for each in block:
        if isinstance(each, ins.Apply):
            total = _applied(_matrix(each.gate, each.parameters), each.qubits, total, size)
        elif isinstance(each, ins.For):
            for value in each.values:
                total = unitary_of(bind(each.body, {each.variable: float(value)}), size) @ total
        elif isinstance(each, ins.Box):
            total = unitary_of(each.body, size) @ total
        else:
            assert isinstance(each, ins.Barrier | ins.Delay | ins.Verbatim), each
    return total


def distribution(module, bits, *, do_while=False):
    """The chance of each tuple of final values of `bits`.

    With `do_while`, each loop runs once before its first test, as in Cirq.
    """
    start = np.zeros((1 << module.num_qubits, 1), dtype=complex)
    start[0] = 1
    ended = _Run(module.num_qubits, do_while).block(module.body, {0: start}, None)
    chances = defaultdict(float)
    for word, states in ended.items():
        chances[tuple(word >> bit & 1 for bit in bits)] += _weight(states)
    return dict(chances)


def assert_same_distribution(observed, expected):
    for outcome in observed.keys() | expected.keys():
        assert abs(observed.get(outcome, 0) - expected.get(outcome, 0)) < 1e-8, (observed, expected)


def _weight(states):
    return float(np.vdot(states, states).real)


def _add(branches, word, states):
    """A branch is a mixed state, kept as columns whose outer products add up to it."""
    if _weight(states) < _NEGLIGIBLE:
        return
    if word in branches:
        states = np.hstack([branches[word], states])
        vectors, sizes, _ = np.linalg.svd(states, full_matrices=False)
        states = (vectors * sizes)[:, sizes > 1e-9]
    branches[word] = states


def _join(*parts):
    joined = {}
    for part in parts:
        for word, states in part.items():
            _add(joined, word, states)
    return joined


def _split(condition, branches):
    sides = {}, {}
    for word, states in branches.items():
        sides[1 - value_of(condition, word)][word] = states
    return sides


def _stored(word, bits, value):
    for i, bit in enumerate(bits):
        word = word & ~(1 << bit) | (value >> i & 1) << bit
    return word


_KEEP = np.diag([1, 0]), np.diag([0, 1])
_LOWER = np.diag([1, 0]), np.array([[0, 1], [0, 0]])


class _Run:
    def __init__(self, size, do_while):
        self.size = size
        self.do_while = do_while

    def block(self, block, branches, jumped):
        for each in block:
            if not branches:
                break
            if isinstance(each, ins.Break | ins.Continue):
                jumped[type(each)] = _join(jumped[type(each)], branches)
                return {}
            branches = self.instruction(each, branches, jumped)
        return branches

    def instruction(self, each, branches, jumped):
        if isinstance(each, ins.If):
            yes, no = _split(each.condition, branches)
            return _join(self.block(each.then, yes, jumped), self.block(each.otherwise, no, jumped))
        if isinstance(each, ins.Box):
            return self.block(each.body, branches, jumped)
        if isinstance(each, ins.For):
            left = {}
            for value in each.values:
                body = bind(each.body, {each.variable: float(value)})
                branches, left = self.one_pass(body, branches, left)
            return _join(branches, left)
        if isinstance(each, ins.While):
            return self.loop(each, branches)
        after = {}
        for word, states in branches.items():
            for new_word, new_states in self.outcomes(each, word, states):
                _add(after, new_word, new_states)
        return after

    def outcomes(self, each, word, states):
        if isinstance(each, ins.Apply):
            matrix = _matrix(each.gate, each.parameters)
            yield word, _applied(matrix, each.qubits, states, self.size)
        elif isinstance(each, ins.Measure):
            for value, keep in enumerate(_KEEP):
                kept = _applied(keep, [each.qubit], states, self.size)
                yield _stored(word, [each.bit], value), kept
        elif isinstance(each, ins.Reset):
            for matrix in _LOWER:
                yield word, _applied(matrix, [each.qubit], states, self.size)
        elif isinstance(each, ins.Noise):
            for matrix in each.channel.kraus:
                yield word, _applied(matrix, each.qubits, states, self.size)
        elif isinstance(each, ins.Assign):
            yield _stored(word, each.bits, value_of(each.value, word)), states
        else:
            yield word, states

    def one_pass(self, body, branches, left):
        jumped = {ins.Break: {}, ins.Continue: {}}
        branches = self.block(body, branches, jumped)
        return _join(branches, jumped[ins.Continue]), _join(left, jumped[ins.Break])

    def loop(self, loop, branches):
        left = {}
        if self.do_while:
            branches, left = self.one_pass(loop.body, branches, left)
        for _ in range(500):
            branches, done = _split(loop.condition, branches)
            left = _join(left, done)
            if not branches:
                return left
            branches, left = self.one_pass(loop.body, branches, left)
        raise AssertionError("the loop does not end")
