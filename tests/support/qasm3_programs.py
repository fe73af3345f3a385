"""OpenQASM 3 programs for tests: random ones with a twin in Python, and ways to run them.

A twin knows nothing of the reader. Both are given the same measurement outcomes, and must do the
same operations and leave the same results.
"""

import operator
import random
from collections import ChainMap
from contextlib import suppress

import qbridge
from qbridge.ir import instructions as ins
from tests.support.branches import distribution, value_of

HEADER = 'OPENQASM 3;\ninclude "stdgates.inc";\n'


def module_of(text, **options):
    return qbridge.loads(HEADER + text, "qasm3", **options)._module


def outcomes(text, *names, **options):
    """The exact chance of each tuple of the registers' values."""
    return outcomes_of(module_of(text, **options), names)


def outcomes_of(module, names):
    registers = {each.name: each.indices for each in module.bit_registers}
    chances = {}
    for bits, chance in distribution(module, range(module.num_bits)).items():
        key = tuple(sum(bits[b] << i for i, b in enumerate(registers[name])) for name in names)
        chances[key] = chances.get(key, 0) + chance
    return chances


class Jump(Exception):
    pass


class Shot:
    """Coin tosses for measurements, and a record of what was done to the qubits."""

    def __init__(self, seed):
        self._coins = random.Random(seed)
        self.record = []
        self._turned = 0.0

    def measure(self, qubit):
        self.gate("measure", qubit)
        return self._coins.getrandbits(1)

    def gate(self, name, qubit):
        self.record.append((round(self._turned, 6) + 0.0, name, qubit))
        self._turned = 0.0

    def turn(self, angle):
        self._turned += angle


def follow(module, shot):
    """Run the module's classical part, and give each visible register's value."""
    memory = 0

    def store(bits, value):
        nonlocal memory
        for i, bit in enumerate(bits):
            memory = memory & ~(1 << bit) | (value >> i & 1) << bit

    def one_pass(body):
        try:
            run(body)
        except Jump as jump:
            return jump.args[0] == "continue"
        return True

    def run(block):
        for each in block:
            match each:
                case ins.Apply(gate, _, (angle,)) if gate.name == "rz":
                    shot.turn(angle)
                case ins.Apply(gate, (qubit,)):
                    shot.gate(gate.name, qubit)
                case ins.Measure(qubit, bit):
                    store([bit], shot.measure(qubit))
                case ins.Assign(bits, value):
                    assert len(bits) == value.width
                    store(bits, value_of(value, memory))
                case ins.If(condition, then, otherwise):
                    run(then if value_of(condition, memory) else otherwise)
                case ins.Box(body):
                    run(body)
                case ins.For(values, body):
                    all(one_pass(body) for _ in values)
                case ins.While(condition, body):
                    while value_of(condition, memory) and one_pass(body):
                        pass
                case _:
                    raise Jump({ins.Break: "break", ins.Continue: "continue"}[type(each)])

    run(module.body)
    shot.gate("end", 0)
    return {
        each.name: sum((memory >> bit & 1) << i for i, bit in enumerate(each.indices))
        for each in module.bit_registers
        if not each.hidden
    }


def _quotient(a, b):
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


_OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
}
_COMPARISONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_TYPES = {"uint[2]": (0, 4), "uint[5]": (0, 32), "int[3]": (-4, 8), "int[6]": (-32, 64)}


def _wrap(of, number):
    if of == "bit":
        return int(number != 0)
    low, count = _TYPES[of]
    return (number - low) % count + low


def _with(name, value):
    return lambda names: names.new_child({name: [value]})


class Twins:
    """Each method gives a piece of text, and a function of (variables, shot) that does the same."""

    def __init__(self, seed):
        self._random = random.Random(seed)
        self._count = 0
        self._functions = []
        self._types = {}
        self._in_function = False
        lines = ["qubit[4] q;"]
        for _ in range(self._random.randrange(3)):
            lines.append(self._function())
        self._types = {"a": "uint[5]", "b": "int[6]", "d": "bit", "e": "uint[2]"}
        lines += [f"output {of} {name};" for name, of in self._types.items()]
        lines += ["output bit[3] c;", "array[int[3], 4] t = {1, -2, 3, 0};"]
        text, self._main = self._block(3, False, self._random.randrange(3, 7))
        self.text = "\n".join([*lines, text[1:-1]])

    def run(self, shot):
        names = {"a": [0], "b": [0], "d": [0], "e": [0], "c": [0, 0, 0], "t": [1, -2, 3, 0]}
        with suppress(Jump):
            self._main(ChainMap(names), shot)
        shot.gate("end", 0)
        widths = {"a": 5, "b": 6, "d": 1, "e": 2}
        results = {name: names[name][0] % (1 << width) for name, width in widths.items()}
        return {**results, "c": sum(bit << i for i, bit in enumerate(names["c"]))}

    def _name(self):
        self._count += 1
        return f"v{self._count}"

    def _function(self):
        name, of = self._name(), self._random.choice(["bit", "int[3]"])
        self._types, self._in_function, self._result = {"p": "int[6]"}, True, of
        text, body = self._block(2, False, 3, ["c"])
        last, value = self._number(1)
        if of == "bit" and self._random.random() < 0.6:
            last, value = "measure q[1]", lambda _, shot: shot.measure(1)
        elif of == "bit":
            last = f"bool({last})"
        self._in_function = False

        def call(argument, shot):
            names = ChainMap({"p": [_wrap("int[6]", argument)], "c": [0, 0, 0]})
            try:
                body(names, shot)
            except Jump as jump:
                if jump.args[0] == "end":
                    raise
                return _wrap(of, jump.args[1])
            return _wrap(of, value(names, shot))

        self._functions.append((name, of, call))
        head = f"def {name}(int[6] p, qubit[4] q) -> {of}"
        return f"{head} {{ bit[3] c; {text} return {last}; }}"

    def _number(self, depth):
        pick = self._random
        kind = pick.randrange(10 if depth else 4)
        if kind == 0:
            number = pick.randrange(-2, 7)
            return f"({number})", lambda *_: number
        if kind in (1, 2):
            name = pick.choice(list(self._types))
            return f"int({name})", lambda names, _: names[name][0]
        if kind == 3:
            if pick.random() < 0.5:
                return "int(c)", lambda names, _: sum(b << i for i, b in enumerate(names["c"]))
            index = pick.randrange(3)
            return f"int(c[{index}])", lambda names, _: names["c"][index]
        (left, a), (right, b) = self._number(depth - 1), self._number(depth - 1)
        if kind == 4 and self._functions:
            name, _, call = pick.choice(self._functions)
            return f"int({name}({left}, q))", lambda names, shot: call(a(names, shot), shot)
        if kind == 5 and not self._in_function:
            return f"int(t[{left} & 3])", lambda names, shot: names["t"][a(names, shot) & 3]
        if kind == 6:
            symbol = pick.choice(["/", "%", "<<", ">>"])
            compute = {
                "/": lambda x, y: _quotient(x, y | 1),
                "%": lambda x, y: x - _quotient(x, y | 1) * (y | 1),
                "<<": lambda x, y: x << (y & 3),
                ">>": lambda x, y: x >> (y & 3),
            }[symbol]
            right = f"({right} | 1)" if symbol in "/%" else f"({right} & 3)"
        else:
            symbol = pick.choice(list(_OPERATORS))
            compute = _OPERATORS[symbol]
        return f"({left} {symbol} {right})", lambda *state: compute(a(*state), b(*state))

    def _condition(self, depth=1):
        pick = self._random
        if depth and pick.random() < 0.3:
            (left, a), (right, b) = self._condition(0), self._condition(0)
            if pick.random() < 0.5:
                return f"{left} && {right}", lambda *state: a(*state) and b(*state)
            return f"{left} || !({right})", lambda *state: a(*state) or not b(*state)
        if pick.random() < 0.4:
            index = pick.randrange(3)
            return f"c[{index}]", lambda names, _: names["c"][index]
        (left, a), (right, b) = self._number(1), self._number(0)
        symbol = pick.choice(list(_COMPARISONS))
        return f"{left} {symbol} {right}", lambda *s: _COMPARISONS[symbol](a(*s), b(*s))

    def _block(self, depth, in_loop, size=None, measure_first=()):
        outer = dict(self._types)
        count = size or self._random.randrange(1, 4)
        parts = [self._measure() for _ in measure_first]
        parts += [self._statement(depth, in_loop) for _ in range(count)]
        self._types = outer

        def run(names, shot):
            inner = names.new_child()
            for _, action in parts:
                action(inner, shot)

        return "{" + "\n".join(text for text, _ in parts) + "}", run

    def _statement(self, depth, in_loop):
        simple = [self._measure, self._measure, self._assign, self._assign, self._gate, self._local]
        if depth and self._random.random() < 0.5:
            compound = [self._if, self._if, self._for, self._while, self._switch, self._jump]
            return self._random.choice(compound)(depth - 1, in_loop)
        return self._random.choice(simple)()

    def _measure(self):
        pick = self._random
        bits = [name for name, of in self._types.items() if of == "bit"]
        name, (text, index) = "c", (pick.randrange(3),) * 2
        target, place = f"c[{text}]", lambda *_: index
        if pick.random() < 0.25:
            name = target = pick.choice(bits) if bits else name
            target, place = (name, lambda *_: 0) if bits else ("c[0]", lambda *_: 0)
        elif pick.random() < 0.15:
            text, number = self._number(0)
            target, place = f"c[{text} & 1]", lambda *state: number(*state) & 1
        source, value = "measure q[2]", lambda _, shot: shot.measure(2)
        calls = [each for each in self._functions if each[1] == "bit"]
        if calls and pick.random() < 0.4:
            (function, _, call), (text, argument) = pick.choice(calls), self._number(0)
            source = f"{function}({text}, q)"

            def value(names, shot):
                return call(argument(names, shot), shot)

        def run(names, shot):
            where = place(names, shot)
            names[name][where] = value(names, shot)

        return f"{target} = {source};", run

    def _assign(self):
        pick = self._random
        text, value = self._number(2)
        kind = pick.randrange(8)
        if kind == 0:

            def run(names, shot):
                number = value(names, shot)
                names["c"][:] = [number >> i & 1 for i in range(3)]

            return f"c = bit[3]({text});", run
        name, (where, index) = pick.choice(list(self._types)), ("", lambda *_: 0)
        of = self._types[name]
        if kind == 1 and not self._in_function:
            name, of, (where, index) = "t", "int[3]", self._number(0)
            where = f"[{where} & 3]"
        elif kind == 2 and of != "bit":
            text, value = f"{name} + 1", lambda names, _: names[name][0] + 1

        def run(names, shot):
            position = index(names, shot) & 3
            names[name][position] = _wrap(of, value(names, shot))

        return f"{name}{where} = {'bool' if of == 'bit' else ''}({text});", run

    def _local(self):
        name, of = self._name(), self._random.choice([*_TYPES, "bit"])
        text, value = self._number(1)
        self._types[name] = of

        def run(names, shot):
            names[name] = [_wrap(of, value(names, shot))]

        return f"{of} {name} = {'bool' if of == 'bit' else ''}({text});", run

    def _gate(self):
        text, value = self._number(1)
        if self._random.random() < 0.5:
            return f"rz(0.25 * {text}) q[0];", lambda names, shot: shot.turn(
                0.25 * value(names, shot)
            )
        return f"x q[{text} & 3];", lambda names, shot: shot.gate("x", value(names, shot) & 3)

    def _if(self, depth, in_loop):
        count = self._random.choice([1, 1, 1, 2, 3, 10])
        depth = depth if count < 10 else 0
        arms = [(self._condition(), self._block(depth, in_loop)) for _ in range(count)]
        last = self._block(depth, in_loop) if self._random.random() < 0.5 else None
        text = " else ".join(f"if ({test}) {body}" for (test, _), (body, _) in arms)

        def run(*state):
            taken = next((body for (_, test), body in arms if test(*state)), last)
            return taken and taken[1](*state)

        return text + (f" else {last[0]}" if last else ""), run

    def _switch(self, depth, in_loop):
        text, subject = self._number(1)
        blocks = [self._block(depth, in_loop) for _ in range(self._random.choice([2, 3]))]
        heads = ["case 0, 3", "case 1, -1", "default"]
        cases = " ".join(f"{head} {body}" for head, (body, _) in zip(heads, blocks, strict=False))

        def run(*state):
            for _, body in blocks[{0: 0, 3: 0, 1: 1, -1: 1}.get(subject(*state), 2) :][:1]:
                body(*state)

        return f"switch ({text}) {{ {cases} }}", run

    def _jump(self, depth, in_loop):
        kinds = ["end"] + ["break", "continue"] * 3 * in_loop + ["return"] * 4 * self._in_function
        kind, (test, holds) = self._random.choice(kinds), self._condition()
        text, value = self._number(0)
        if kind == "return" and self._result == "bit":
            text = f"bool({text})"

        def run(*state):
            if holds(*state):
                raise Jump(kind, value(*state))

        return f"if ({test}) {kind}{f' {text}' if kind == 'return' else ''};", run

    @staticmethod
    def _goes_on(body, names, shot):
        try:
            body(names, shot)
        except Jump as jump:
            if jump.args[0] not in ("break", "continue"):
                raise
            return jump.args[0] == "continue"
        return True

    def _for(self, depth, _):
        name, (text, stop) = self._name(), self._number(0)
        text = f"{text} & 3"
        if self._random.random() < 0.7:
            text, stop = "2", lambda *_: 2
        outer = dict(self._types)
        if self._random.random() < 0.4:
            self._types[name] = "uint[5]"
        block, body = self._block(depth, True)
        self._types = outer

        def run(names, shot):
            passes = range((stop(names, shot) & 3) + 1)
            all(self._goes_on(body, _with(name, i)(names), shot) for i in passes)

        return f"for uint[5] {name} in [0:{text}] {block}", run

    def _while(self, depth, _):
        """Each pass may be the last, by a toss of its own."""
        name, (text, holds) = self._name(), self._condition()
        form = self._random.randrange(3)
        block, body = self._block(depth, True)

        def run(names, shot):
            passes = 0
            while form == 0 or ((form == 1 or passes < 3) and holds(names, shot)):
                passes += 1
                if (form < 2 and shot.measure(3)) or not self._goes_on(body, names, shot):
                    break

        toss = f"bit {name} = measure q[3]; if ({name}) break;"
        if form == 2:
            loop = f"while ({name} < 3 && ({text})) {{ {name} += 1; {block} }}"
            return f"int {name}; {loop}", run
        return f"while ({text if form else 'true'}) {{ {toss} {block} }}", run
