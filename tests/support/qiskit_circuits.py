"""Random Qiskit circuits for Hypothesis, and their exact outcomes by Qiskit's own matrices."""

import operator
from collections import defaultdict

import numpy as np
from hypothesis import strategies as st
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit import circuit as qk
from qiskit.circuit import library
from qiskit.circuit.classical import expr, types
from qiskit.quantum_info import DensityMatrix, Kraus, Operator, random_unitary

STANDARD_GATES = {
    name: gate
    for name, gate in library.get_standard_gate_name_mapping().items()
    if isinstance(gate, qk.Gate) and gate.num_qubits
}
CLIFFORD_NAMES = "id h x y z s sdg sx sxdg cx cy cz swap iswap dcx ecr".split()  # noqa: SIM905

# Past 2π on both sides, and never so small that Qiskit's transpiler would drop the gate.
angles = st.one_of(
    st.integers(-900, 900).map(lambda n: n / 101),
    st.integers(-8, 8).map(lambda n: n * np.pi / 4),
)


@st.composite
def standard_gates(draw, max_qubits, values=angles, names=None):
    fitting = [name for name in names or STANDARD_GATES if _width(name) <= max_qubits]
    gate = STANDARD_GATES[draw(st.sampled_from(fitting))]
    return gate.base_class(*[draw(values) for _ in gate.params])


def _width(name):
    return STANDARD_GATES[name].num_qubits


@st.composite
def any_gates(draw, max_qubits, depth=2):
    """Standard gates, matrices, and custom, controlled and annotated gates made of them."""
    kinds = ["standard"] * 4 + ["matrix"] + ["custom", "controlled", "inverse"] * (depth > 0)
    kind = draw(st.sampled_from(kinds))
    if kind == "matrix":
        size = 2 ** draw(st.integers(1, min(2, max_qubits)))
        return library.UnitaryGate(random_unitary(size, seed=draw(st.integers(0, 99))))
    if kind == "custom":
        width = draw(st.integers(1, min(2, max_qubits)))
        body = QuantumCircuit(width, name=draw(st.sampled_from(["mine", "other"])))
        body.global_phase = draw(angles)
        _append_gates(draw, body, any_gates(width, depth - 1), 3)
        return body.to_gate()
    if kind == "controlled" and max_qubits > 1:
        count = draw(st.integers(1, min(2, max_qubits - 1)))
        base = draw(any_gates(max_qubits - count, 0))
        state = draw(st.integers(0, 2**count - 1))
        if depth == 2 and (draw(st.booleans()) or base.name in ("cu", "unitary")):
            return qk.AnnotatedOperation(base, qk.ControlModifier(count, state))
        if base.name not in ("cu", "unitary"):
            return base.control(count, ctrl_state=state, annotated=False)
    if kind == "inverse" and depth == 2:
        return qk.AnnotatedOperation(draw(any_gates(max_qubits, 1)), qk.InverseModifier())
    return draw(standard_gates(max_qubits))


def _append_gates(draw, circuit, gates, max_gates, min_gates=0):
    for _ in range(draw(st.integers(min_gates, max_gates))):
        gate = draw(gates)
        circuit.append(gate, draw(st.permutations(circuit.qubits))[: gate.num_qubits])


@st.composite
def _registers(draw, max_qubits):
    """One register or two; the names sort against their order."""
    count = draw(st.integers(1, max_qubits))
    first = draw(st.integers(1, count))
    sizes = {"q": first} if first == count else {"b": first, "a": count - first}
    return QuantumCircuit(*[QuantumRegister(size, name) for name, size in sizes.items()])


@st.composite
def static_circuits(draw, max_qubits=4, max_gates=8, standard_only=False, names=None):
    """Unitary circuits with a global phase. `names` picks among the standard gates."""
    circuit = draw(_registers(max_qubits))
    circuit.global_phase = draw(angles)
    width = circuit.num_qubits
    gates = standard_gates(width, names=names) if standard_only or names else any_gates(width)
    _append_gates(draw, circuit, gates, max_gates, 1)
    return circuit


def formulas(symbols):
    """Expressions that are finite and real at any real values."""
    factors = st.sampled_from([2, -1, 0.5, 1 / 3, -2.25])

    def grown(inner):
        return st.one_of(
            st.builds(operator.mul, factors, inner),
            st.builds(operator.add, inner, inner | factors),
            st.builds(operator.sub, factors, inner),
            st.builds(operator.mul, inner, inner),
            st.builds(operator.truediv, inner, factors),
            st.builds(lambda a, b: a / (2 + b.cos()), inner, inner),
            inner.map(lambda a: a.sin()),
            inner.map(lambda a: a**2),
        )

    return st.recursive(st.sampled_from(symbols), grown, max_leaves=3)


@st.composite
def symbolic_circuits(draw, max_qubits=3, max_gates=6):
    """Standard gates on formulas of two parameters and of elements 2 and 10 of a vector."""
    vector = qk.ParameterVector("v", 11)
    values = formulas([qk.Parameter("theta"), qk.Parameter("alpha"), vector[2], vector[10]])
    circuit = draw(_registers(max_qubits))
    circuit.global_phase = draw(angles | values)
    circuit.ry(draw(values), 0)
    _append_gates(draw, circuit, standard_gates(circuit.num_qubits, values | angles), max_gates)
    return circuit


def bindings(circuit):
    """A different value for each parameter, by name, the same on every call."""
    return {each.name: 0.3 + sum(map(ord, each.name)) % 17 / 11 for each in circuit.parameters}


@st.composite
def dynamic_circuits(draw, loops=True, unbounded=False, classical=False, max_statements=5):
    """Circuits on 3 qubits that measure into the registers `c` (2 bits) and `d` (1 bit).

    They hold resets, if/else and switch. `loops` adds for, break and continue; `unbounded`
    adds loops until success; `classical` adds stores, a variable and arithmetic, which Aer
    cannot run as they are: judge those by `exact_outcomes`.
    """
    c, d = ClassicalRegister(2, "c"), ClassicalRegister(1, "d")
    circuit = QuantumCircuit(QuantumRegister(3, "q"), c, d)
    qubits, bits = st.integers(0, 2), st.sampled_from(circuit.clbits)
    words = st.just(expr.lift(c))
    truths = st.one_of(
        bits.map(expr.lift),
        st.builds(
            lambda compare, value: compare(c, value),
            st.sampled_from([expr.equal, expr.not_equal, expr.less, expr.greater_equal]),
            st.integers(0, 3),
        ),
    )
    if classical:
        variable = circuit.add_var("n", expr.lift(draw(st.integers(0, 3)), types.Uint(2)))
        leaves = st.sampled_from([expr.lift(c), variable])
        operators = [expr.add, expr.sub, expr.mul, expr.bit_xor, expr.bit_and, expr.shift_left]
        words = leaves | st.builds(
            lambda apply, a, b: apply(a, b),
            st.sampled_from(operators),
            leaves | leaves.map(expr.bit_not),
            leaves | st.integers(0, 3),
        )
        truths |= st.one_of(
            st.builds(expr.less_equal, words, words),
            st.builds(expr.index, words, st.integers(0, 1)),
            words.map(lambda word: expr.cast(word, types.Bool())),
        )
    logic = st.sampled_from([expr.logic_and, expr.logic_or, expr.bit_xor])
    conditions = st.one_of(
        st.tuples(bits, st.booleans()),
        st.tuples(st.just(c), st.integers(0, 3)),
        truths,
        truths.map(expr.logic_not),
        st.builds(lambda join, a, b: join(a, b), logic, truths, truths),
    )
    gates = standard_gates(2, names=["x", "h", "ry", "rx", "s", "cx", "cz", "swap"])

    def block(depth, in_loop, most=2):
        for _ in range(draw(st.integers(1, most))):
            statement(depth, in_loop)

    def statement(depth, in_loop):
        kinds = ["gate", "gate", "measure", "reset"] + ["store"] * 2 * classical
        if depth:
            kinds += ["if", "if", "switch"] + ["for"] * loops + ["while"] * unbounded
        kind = draw(st.sampled_from(kinds + ["jump"] * in_loop))
        if kind == "gate":
            _append_gates(draw, circuit, gates, 1, 1)
        elif kind == "measure":
            circuit.measure(draw(qubits), draw(bits))
        elif kind == "reset":
            circuit.reset(draw(qubits))
        elif kind == "store" and draw(st.booleans()):
            circuit.store(draw(bits), draw(truths))
        elif kind == "store":
            circuit.store(draw(st.sampled_from([c, variable])), draw(words))
        elif kind == "jump":
            with circuit.if_test(draw(conditions)):
                circuit.break_loop() if draw(st.booleans()) else circuit.continue_loop()
        elif kind == "if":
            with circuit.if_test(draw(conditions)) as otherwise:
                block(depth - 1, in_loop)
            if draw(st.booleans()):
                with otherwise:
                    block(depth - 1, in_loop)
        elif kind == "switch":
            with circuit.switch(c) as case:
                for labels in ([draw(st.integers(0, 1))], [2], [case.DEFAULT]):
                    with case(*labels):
                        block(0, False, 1)
        elif kind == "for":
            with circuit.for_loop(range(1, draw(st.integers(2, 3)))) as i:
                circuit.ry(0.4 * i if draw(st.booleans()) else 0.7, draw(qubits))
                block(depth - 1, True)
        else:
            qubit, bit = draw(qubits), draw(bits)
            with circuit.while_loop((bit, True)):
                block(0, False)
                circuit.reset(qubit)
                circuit.ry(0.9, qubit)
                circuit.measure(qubit, bit)

    for qubit, angle in enumerate([1.1, 2.0, 0.6]):
        circuit.ry(angle, qubit)
    circuit.measure([0, 1], draw(st.permutations(circuit.clbits))[:2])
    block(2, False, max_statements)
    for qubit in draw(st.lists(qubits, min_size=1, unique=True)):
        circuit.measure(qubit, draw(bits))
    return circuit


def exact_outcomes(circuit, registers=("c", "d")):
    """The chance of each outcome: a tuple with one integer for each of the named registers."""
    start = DensityMatrix.from_int(0, 2**circuit.num_qubits).data
    wires = {wire: i for each in (circuit.qubits, circuit.clbits) for i, wire in enumerate(each)}
    ended = _run(circuit, wires, {frozenset(): start})["next"]
    named = {register.name: register for register in circuit.cregs}
    chances = defaultdict(float)
    for memory, state in ended.items():
        outcome = tuple(_value(named[name], wires, dict(memory)) for name in registers)
        chances[outcome] += np.trace(state).real
    return dict(chances)


def assert_same_outcomes(found, expected):
    for outcome in found.keys() | expected.keys():
        assert abs(found.get(outcome, 0) - expected.get(outcome, 0)) < 1e-8, (found, expected)


def _add(branches, more):
    for memory, state in more.items():
        if np.trace(state).real > 1e-14:
            branches[memory] = branches.get(memory, 0) + state
    return branches


def _run(circuit, wires, branches):
    """Branches map classical memory to a density matrix. They leave by next, break or continue."""
    left = {"break_loop": {}, "continue_loop": {}}
    for instruction in circuit.data:
        following = {}
        for memory, state in branches.items():
            for way, more in _step(instruction, wires, memory, state).items():
                _add(following if way == "next" else left[way], more)
        branches = following
    return {"next": branches, **left}


def _written(memory, places, value):
    changed = dict(memory) | {place: value >> i & 1 for i, place in enumerate(places)}
    return frozenset(item for item in changed.items() if item[1])


def _step(instruction, wires, memory, state):
    operation, here = instruction.operation, {memory: state}
    qubits = [wires[qubit] for qubit in instruction.qubits]
    bits = [wires[bit] for bit in instruction.clbits]

    def inner(block, branches):
        inside = dict(zip(block.qubits + block.clbits, qubits + bits, strict=True))
        return _run(block, wires | inside, branches)

    def holds(memory):
        condition = operation.condition
        if isinstance(condition, tuple):
            return _value(condition[0], wires, dict(memory)) == condition[1]
        return _value(condition, wires, dict(memory))

    def evolved(channel):
        return DensityMatrix(state).evolve(channel, qubits).data

    if isinstance(operation, qk.Measure):
        sides = {0: np.diag([1, 0]), 1: np.diag([0, 1])}
        found = {_written(memory, bits, k): evolved(Operator(side)) for k, side in sides.items()}
        return {"next": found}
    if isinstance(operation, qk.Store):
        value = _value(operation.rvalue, wires, dict(memory))
        return {"next": {_written(memory, _places(operation.lvalue, wires), value): state}}
    if isinstance(operation, qk.BreakLoopOp | qk.ContinueLoopOp):
        return {operation.name: here}
    if isinstance(operation, qk.IfElseOp):
        block = operation.params[0 if holds(memory) else 1]
        return {"next": here} if block is None else inner(block, here)
    if isinstance(operation, qk.SwitchCaseOp):
        cases = operation.cases()
        block = cases.get(_value(operation.target, wires, dict(memory)), cases.get(qk.CASE_DEFAULT))
        return {"next": here} if block is None else inner(block, here)
    if isinstance(operation, qk.BoxOp):
        return inner(operation.body, here)
    if isinstance(operation, qk.ForLoopOp):
        values, variable, body = operation.params
        done = {}
        for value in values:
            bound = body if variable is None else body.assign_parameters({variable: value})
            ways = inner(bound, here)
            here = _add(ways["next"], ways["continue_loop"])
            _add(done, ways["break_loop"])
        return {"next": _add(done, here)}
    if isinstance(operation, qk.WhileLoopOp):
        done = {}
        while here:
            _add(done, {key: each for key, each in here.items() if not holds(key)})
            ways = inner(operation.params[0], {k: each for k, each in here.items() if holds(k)})
            here = _add(ways["next"], ways["continue_loop"])
            _add(done, ways["break_loop"])
        return {"next": done}
    if isinstance(operation, qk.Barrier | qk.Delay):
        return {"next": here}
    if isinstance(operation, qk.Reset):
        return {"next": {memory: evolved(Kraus([np.diag([1, 0]), np.array([[0, 1], [0, 0]])]))}}
    channel = Kraus(operation.params) if operation.name == "kraus" else Operator(operation)
    return {"next": {memory: evolved(channel)}}


def _places(node, wires):
    if isinstance(node, expr.Index):
        return [_places(node.target, wires)[node.index.value]]
    if isinstance(node, expr.Var) and node.standalone:
        return [(node.var, i) for i in range(getattr(node.type, "width", 1))]
    node = node.var if isinstance(node, expr.Var) else node
    return [wires[node]] if isinstance(node, qk.Clbit) else [wires[bit] for bit in node]


_OPERATORS = {
    "BIT_AND": operator.and_,
    "LOGIC_AND": operator.and_,
    "BIT_OR": operator.or_,
    "LOGIC_OR": operator.or_,
    "BIT_XOR": operator.xor,
    "EQUAL": operator.eq,
    "NOT_EQUAL": operator.ne,
    "LESS": operator.lt,
    "LESS_EQUAL": operator.le,
    "GREATER": operator.gt,
    "GREATER_EQUAL": operator.ge,
    "SHIFT_LEFT": operator.lshift,
    "SHIFT_RIGHT": operator.rshift,
    "ADD": operator.add,
    "SUB": operator.sub,
    "MUL": operator.mul,
    "DIV": operator.floordiv,
}


def _value(node, wires, memory):
    if isinstance(node, qk.Clbit | ClassicalRegister | expr.Var):
        return sum(memory.get(place, 0) << i for i, place in enumerate(_places(node, wires)))
    if isinstance(node, expr.Value):
        return int(node.value)
    if isinstance(node, expr.Index):
        return _value(node.target, wires, memory) >> _value(node.index, wires, memory) & 1
    if isinstance(node, expr.Binary):
        sides = _value(node.left, wires, memory), _value(node.right, wires, memory)
        value = _OPERATORS[node.op.name](*sides)
    elif isinstance(node, expr.Cast):
        value = _value(node.operand, wires, memory)
        value = bool(value) if node.type.kind is types.Bool else value
    else:
        value = ~_value(node.operand, wires, memory)
    return value % 2 ** getattr(node.type, "width", 1)
