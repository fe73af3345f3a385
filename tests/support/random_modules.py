"""Random modules, drawn from a `random.Random`. Everything about them is lopsided."""

from scipy.stats import unitary_group

from qbridge.ir import classical
from qbridge.ir.angles import Symbol
from qbridge.ir.builder import Builder
from qbridge.ir.classical import Bits, bit
from qbridge.ir.gate_table import GATES
from qbridge.ir.gates import Controlled, DefinedGate, Inverse, MatrixGate, Power
from qbridge.ir.instructions import (
    Apply,
    Assign,
    Box,
    Break,
    Continue,
    For,
    If,
    Measure,
    Reset,
    While,
)
from qbridge.ir.module import Module, Register
from qbridge.ir.operations import standard
from qbridge.ir.variables import VariableType
from qbridge.limits import Limits

_BINARY = ["and", "or", "xor", "add", "sub", "mul", "div", "mod", "shl", "shr"]
_SIGNED = ["sar", "sdiv", "srem", "floordiv", "smod", "sext"]


def module_of(body, num_qubits, hidden=(), parameters=(), **registers):
    """A module on the register `q`; each keyword is a bit register and its width."""
    declared, count = [], 0
    for name, width in registers.items():
        declared.append(Register(name, range(count, count + width), hidden=name in hidden))
        count += width
    qubits = (Register("q", range(num_qubits)),) if num_qubits else ()
    return Module(num_qubits, count, qubits, tuple(declared), tuple(body), tuple(parameters))


def random_operation(random, num_qubits, depth, symbols=()):
    """A gate under up to `depth` modifiers and definitions, on some of the qubits."""
    gate, parameters = _random_gate(random, num_qubits, depth, symbols)
    return Apply(gate, tuple(random.sample(range(num_qubits), gate.num_qubits)), parameters)


def _angle(random, symbols):
    angle = random.uniform(-7, 7)
    return Symbol(random.choice(symbols)) * 0.5 + angle if symbols else angle


def _random_gate(random, room, depth, symbols):
    kinds = ["standard", "matrix", *["control", "inverse", "power", "defined"] * 2]
    kind = random.choice(kinds) if depth and room else "standard"
    if kind == "standard":
        gate = random.choice([gate for gate in GATES.values() if gate.num_qubits <= room])
        return gate, tuple(_angle(random, symbols) for _ in gate.parameter_names)
    if kind == "matrix":
        size = 1 << random.randint(1, min(room, 2))
        return MatrixGate(unitary_group.rvs(size, random_state=random.getrandbits(30))), ()
    if kind == "defined":
        size, names = random.randint(1, room), ("a",) * random.randint(0, 1)
        body = [
            random_operation(random, size, depth - 1, names) for _ in range(random.randint(0, 3))
        ]
        angles = tuple(_angle(random, symbols) for _ in names)
        return DefinedGate(random.choice("gh"), size, names, tuple(body)), angles
    states = tuple(random.randint(0, 1) for _ in range(random.randint(1, min(room, 2))))
    base, parameters = _random_gate(
        random, room - len(states) * (kind == "control"), depth - 1, symbols
    )
    if kind == "power":
        return Power(base), (random.choice([0.0, 2.0, -3.0, 0.5, -0.7, 1.25]), *parameters)
    return Controlled(base, states) if kind == "control" else Inverse(base), parameters


def random_word(random, bits, width, depth, *, signed=False, variables=()):
    """An expression of that width over the given bits and whole `variables`, with any operator."""
    kinds = ["bits", "const", "not", "select", "concat", "slice", *_BINARY, *_SIGNED * signed]
    kind = random.choice(kinds)
    if depth == 0 or kind == "bits":
        if variables and (chance := random.random()) < 0.8:
            if chance < 0.25:
                return classical.const(random.randint(-3, 4), width)
            return classical.resize(random.choice(variables), width, signed=chance < 0.5)
        return Bits(tuple(random.choice(bits) for _ in range(width)))

    def operand(size=width):
        inner = random.randrange(depth)
        return random_word(random, bits, size, inner, signed=signed, variables=variables)

    if width == 1 and random.random() < 0.4:
        size = random.randint(1, 3)
        test = random.choice(["eq", "lt", *["slt"] * signed])
        return classical.binary(test, operand(size), operand(size))
    if kind == "sext":
        return classical.resize(operand(random.randint(1, width)), width, signed=True)
    if kind == "const":
        return classical.const(random.getrandbits(width), width)
    if kind == "not":
        return classical.invert(operand())
    if kind == "select":
        return classical.select(operand(1), operand(), operand())
    if kind == "concat":
        return classical.resize(classical.concat([operand(1), operand()]), width)
    if kind == "slice":
        return classical.extract(operand(width + 1), random.randint(0, 1), width)
    amount = random.randint(1, 3) if kind in ("shl", "shr", "sar") else width
    left, right = operand(), operand(amount)
    if variables and kind in ("sdiv", "srem", "floordiv", "smod"):
        # A reader refuses a division that it knows to be by zero.
        right = classical.binary("or", right, classical.const(1 << random.randrange(width), width))
    return classical.binary(kind, left, right)


def random_dynamic_module(random, *, unbounded=False, size=4):
    """Two qubits, the visible registers `a` (2 bits) and `b` (1), and a hidden variable.

    With `unbounded` it may hold `While` loops; each ends within two passes, on a hidden counter.
    """
    maker = _Dynamic(random, unbounded)
    start = [maker.turn(0), maker.turn(1), Measure(0, random.randrange(3)), maker.turn(0)]
    body = [*start, *maker.block(size, 2, False)]
    if random.random() < 0.7:
        body += [maker.turn(0), Measure(0, random.randrange(3)), Measure(1, random.randrange(3))]
    return module_of(body, 2, hidden=("v", "n"), a=2, b=1, v=2, n=4)


def random_module_with_variables(random):
    """Signed and unsigned variables in branches and loops, and outputs that show them.

    Each loop measures, so `tests.support.qasm3_programs.follow` can run it on coin tosses.
    """
    builder = Builder(Limits())
    builder.add_qubits("q", 2)
    coins = tuple(builder.add_bits("c", 3))
    types = [VariableType("bool"), VariableType("int", 4), VariableType("uint", 3)]
    types += [VariableType(random.choice(["int", "uint", "angle"]), random.choice([5, 64, 70]))]
    types += [VariableType(random.choice(["int", "uint"]))]
    variables = [
        Bits(builder.add_variable(f"v{i}", of, role=random.choice([None, None, "output"])))
        for i, of in enumerate(types)
    ]
    every = [*coins * 9, *[index for each in variables for index in each.indices[:4]]]
    # The last variable has no stated width, so OpenQASM could not index it.
    indexable = every[:-4]

    def word(width):
        depth = random.choice([0, 1, 1, 2, 3])
        return random_word(random, every, width, depth, signed=True, variables=variables)

    def condition():
        variable, kind = random.choice(variables[1:]), random.choice(["eq", "lt", "slt", None])
        sides = [variable, classical.const(random.randint(-2, 4), variable.width)]
        test = classical.binary(kind, *random.sample(sides, 2)) if kind else word(1)
        return random.choice([test, classical.invert(test), bit(random.choice(coins))])

    def block(size, depth, in_loop):
        return tuple(each for _ in range(size) for each in statement(depth, in_loop))

    def statement(depth, in_loop):
        kinds = ["measure", "gate", "assign", "count", "count", "part"] + ["jump"] * in_loop
        target = random.choice(variables)
        match random.choice(kinds + ["if", "if", "for", "while"] * bool(depth)):
            case "measure":
                return [Measure(0, random.choice(indexable))]
            case "gate":
                return [If(condition(), (standard("x", 1),))]
            case "assign":
                return [Assign(target.indices, word(target.width))]
            case "count":
                step = classical.const(random.choice([1, 1, 2, -1]), target.width)
                return [Assign(target.indices, classical.binary("add", target, step))]
            case "part":
                bits = tuple(random.sample(sorted(set(indexable)), random.randint(1, 2)))
                return [Assign(bits, word(len(bits)))]
            case "jump":
                return [If(condition(), (random.choice([Break(), Continue()]),))]
            case "if":
                sides = [block(random.randint(n, 2), depth - 1, in_loop) for n in (1, 0)]
                return [If(condition(), *sides)]
            case "for":
                return [For(range(random.randrange(5)), block(3, depth - 1, True))]
        toss = Measure(0, coins[0]), If(bit(coins[0]), (Measure(0, 1), If(bit(1), (Break(),))))
        return [While(condition(), (*toss, *block(3, depth - 1, True)))]

    builder.extend([*[Measure(0, coin) for coin in coins], *block(8, 2, False)])
    return builder.finish()


class _Dynamic:
    def __init__(self, random, unbounded):
        self.random = random
        self.unbounded = unbounded

    def turn(self, qubit):
        return standard("u", qubit, parameters=[self.random.uniform(0.5, 2.5) for _ in range(3)])

    def condition(self):
        random = self.random
        kind = random.randrange(4)
        if kind == 0:
            return classical.equals(Bits((0, 1)), random.randrange(4))
        if kind == 1:
            return random_word(random, range(5), 1, 2)
        return classical.equals(bit(random.randrange(3)), random.randint(0, 1))

    def block(self, size, depth, in_loop):
        count = self.random.randint(1, size)
        return tuple(each for _ in range(count) for each in self.statement(depth, in_loop))

    def statement(self, depth, in_loop):
        random = self.random
        kinds = ["gate", "gate", "measure", "measure", "reset", "assign"] + ["jump"] * 2 * in_loop
        if depth:
            kinds += ["if"] * 4 + ["for", "for", "box"] + ["while"] * 4 * self.unbounded
        qubit = random.randrange(2)
        match random.choice(kinds):
            case "gate":
                return [self.turn(qubit), standard("cx", qubit, 1 - qubit)]
            case "measure":
                return [self.turn(qubit), Measure(qubit, random.randrange(4))]
            case "reset":
                return [Reset(qubit)]
            case "assign":
                bits = tuple(random.sample(range(5), random.randint(1, 3)))
                return [Assign(bits, random_word(random, range(5), len(bits), 2))]
            case "jump":
                return [If(self.condition(), (random.choice([Break(), Continue()]),))]
            case "if":
                otherwise = self.block(2, depth - 1, in_loop) if random.random() < 0.4 else ()
                return [If(self.condition(), self.block(2, depth - 1, in_loop), otherwise)]
            case "box":
                return [Box(self.block(2, depth - 1, False))]
            case "for":
                body = self.block(2, depth - 1, True)
                if random.random() < 0.5:
                    return [For(range(random.randrange(3)), body)]
                return [For((3, 1), (standard("ry", qubit, parameters=[Symbol("i")]), *body), "i")]
        counter = Bits((3 + 2 * depth, 4 + 2 * depth))
        step = Assign(counter.indices, classical.binary("add", counter, classical.const(1, 2)))
        more = classical.binary("lt", counter, classical.const(2, 2))
        condition = classical.binary("and", more, self.condition()) if qubit else more
        start = Assign(counter.indices, classical.const(0, 2))
        return [start, While(condition, (step, *self.block(3, depth - 1, True)))]
