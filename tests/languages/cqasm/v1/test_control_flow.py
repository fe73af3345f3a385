"""Random programs are made as cQASM and as Python at once, and must do the same things."""

import random
from contextlib import suppress
from itertools import product

import pytest

import qbridge
from qbridge.ir import instructions as ins
from tests.support.branches import value_of


def module_of(body):
    return qbridge.loads(f"version 1.2\nqubits 4\nvar i, j, n: int\nvar f: bool\n{body}")._module


def trace(module, coins):
    """The gates applied, as (qubit, angle), when measurements give `coins` in turn."""
    gates, bits, coins = [], 0, iter(coins)

    def store(indices, value):
        nonlocal bits
        for offset, bit in enumerate(indices):
            bits = bits & ~(1 << bit) | (value >> offset & 1) << bit

    def run(block):
        for each in block:
            left = None
            if isinstance(each, ins.Apply):
                gates.append((*each.qubits, *each.parameters))
            elif isinstance(each, ins.Measure):
                store([each.bit], next(coins))
            elif isinstance(each, ins.Assign):
                store(each.bits, value_of(each.value, bits))
            elif isinstance(each, ins.If):
                left = run(each.then if value_of(each.condition, bits) else each.otherwise)
            elif isinstance(each, ins.For):
                any(run(each.body) is ins.Break for _ in each.values)
            elif isinstance(each, ins.While):
                while value_of(each.condition, bits) and run(each.body) is not ins.Break:
                    pass
            elif isinstance(each, ins.Break | ins.Continue):
                left = type(each)
            if left:
                return left
        return None

    assert run(module.body) is None
    return gates


class Leave(Exception):
    pass


class Jump(Exception):
    pass


class Machine(dict):
    def __init__(self, coins):
        super().__init__(i=0, j=0, n=0, f=False, b=[False, False])
        self.coins, self.gates, self.fuel = iter(coins), [], 400

    def tick(self):
        self.fuel -= 1
        if self.fuel < 0:
            raise TimeoutError

    def once(self, body):
        """Whether the loop goes on."""
        self.tick()
        try:
            body(self)
        except Leave as how:
            return how.args[0] == "continue"
        return True


def throw(exception):
    raise exception


class Programs:
    """Each method gives cQASM text and a function of a `Machine` that does the same."""

    def __init__(self, seed, labels):
        self.random, self.labels = random.Random(seed), labels

    def condition(self):
        k, bit = self.random.randrange(4), self.random.randrange(2)
        name = self.random.choice("ijn")
        return self.random.choice(
            [
                (f"b[{bit}]", lambda m: m["b"][bit]),
                (f"!b[{bit}]", lambda m: not m["b"][bit]),
                (f"{name} < {k}", lambda m: m[name] < k),
                (f"{name} == {k} || f", lambda m: m[name] == k or m["f"]),
                (f"b[{bit}] && {name} <= {k}", lambda m: m["b"][bit] and m[name] <= k),
            ]
        )

    def block(self, depth, in_loop):
        parts = [self.statement(depth, in_loop) for _ in range(self.random.randint(1, 3))]
        return "\n".join(text for text, _ in parts), lambda m: [act(m) for _, act in parts]

    def statement(self, depth, in_loop):
        kinds = ["gate", "measure", "prep", "set", "set", "flag", "gate", "measure"]
        kinds += ["if", "if", "foreach", "for", "while", "repeat", "forever"] * (depth > 0)
        kind = self.random.choice(kinds + ["leave"] * 2 * in_loop + ["goto"] * len(self.labels))
        name, other = self.random.choice("ijn"), self.random.choice("ijn")
        k, bit = self.random.randint(-1, 3), self.random.randrange(2)
        test, holds = self.condition()
        if kind == "gate":
            angle = self.random.random()
            return f"rx q[2], {angle:.17f}", lambda m: m.gates.append((2, float(f"{angle:.17f}")))
        if kind == "measure":
            return f"measure q[{bit}]", lambda m: m["b"].__setitem__(bit, next(m.coins))
        if kind == "prep":
            return f"prep q[{bit}]", lambda m: m["b"].__setitem__(bit, False)
        if kind == "set":
            return f"set {name} = {other} + {k}", lambda m: m.update({name: m[other] + k})
        if kind == "flag":
            return f"set f = {test}", lambda m: m.update(f=holds(m))
        if kind == "leave":
            how = self.random.choice(["break", "continue"])
            return f"if ({test}) {{ {how} }}", lambda m: holds(m) and throw(Leave(how))
        if kind == "goto":
            label = self.random.choice(self.labels)
            return f"cond ({test}) goto s{label}", lambda m: holds(m) and throw(Jump(label))
        text, body = self.block(depth - 1, in_loop or kind != "if")
        if kind == "if":
            (second, also), (other_text, rest) = self.condition(), self.block(depth - 1, in_loop)
            return (
                f"if ({test}) {{\n{text}\n}} else if ({second}) {{}} else {{\n{other_text}\n}}",
                lambda m: body(m) if holds(m) else also(m) or rest(m),
            )

        def loop(m):
            if kind == "foreach":
                for m[name] in range(1, k + 1) if k >= 1 else range(1, k - 1, -1):
                    if not m.once(body):
                        break
            elif kind == "for":
                m[name] = 0
                while m[name] < 3 and m.once(body):
                    m[name] += 1
            elif kind == "while":
                while holds(m) and m.once(body):
                    pass
            elif kind == "repeat":
                while m.once(body) and not holds(m):
                    pass
            else:
                while m.once(lambda m: [body(m), holds(m) and throw(Leave("break"))]):
                    pass

        return {
            "foreach": f"foreach ({name} = 1..{k}) {{\n{text}\n}}",
            "for": f"for ({name} = 0; {name} < 3; {name} = {name} + 1) {{\n{text}\n}}",
            "while": f"while ({test}) {{\n{text}\n}}",
            "repeat": f"repeat {{\n{text}\n}} until ({test})",
            "forever": f"while (true) {{\n{text}\nif ({test}) {{ break }}\n}}",
        }[kind], loop


def expected_trace(subcircuits, coins):
    machine, index = Machine(coins), 0
    while index < len(subcircuits):
        repeats, (_, body) = subcircuits[index]
        machine.tick()
        try:
            for _ in range(repeats):
                body(machine)
            index += 1
        except Jump as jump:
            index = jump.args[0]
    shown = [machine[name] > 0 for name in "ijn"] + [machine["f"], *machine["b"]]
    return machine.gates + [(3, float(k)) for k, value in enumerate(shown) if value]


def compare_with_python(seed):
    """How many runs ended, and so could be compared."""
    programs = Programs(seed, [0, 1, 2] if seed % 3 == 0 else [])
    subcircuits = [(programs.random.choice([1, 1, 3]), programs.block(2, False)) for _ in range(3)]
    text = "\n".join(f".s{i}({n})\n{body}" for i, (n, (body, _)) in enumerate(subcircuits))
    shown = ["i > 0", "j > 0", "n > 0", "f", "b[0]", "b[1]"]
    text += "\n.end\n" + "\n".join(f"cond ({each}) rx q[3], {k}" for k, each in enumerate(shown))
    runs = []
    for _ in range(6):
        coins = [programs.random.random() < 0.5 for _ in range(4000)]
        with suppress(TimeoutError):
            runs.append((coins, expected_trace(subcircuits, coins)))
    if len(runs) < 6:
        return 0
    module = module_of(text)
    for coins, expected in runs:
        assert trace(module, coins) == expected, text
    return len(runs)


def test_random_programs_do_what_python_does():
    assert sum(map(compare_with_python, range(150))) > 300


@pytest.mark.parametrize(
    "operator", ["+", "-", "*", "//", "%", "&", "|", "^", "<", "<=", ">", ">=", "==", "!="]
)
def test_run_time_integers_agree_with_constants(operator):
    for a, b in product([-7, 0, 6], [-3, 2, 6]):
        test = f"((b[0] ? {a} : 1) {operator} (b[0] ? {b} : 1)) == ({a} {operator} {b})"
        assert trace(module_of(f"measure q[0]\ncond ({test}) x q[1]"), [1]) == [(1,)], test


@pytest.mark.parametrize(
    "form",
    [
        "{} % 4",
        "{} % 1",
        "{} // 4",
        "{} // 1",
        "{} << 2",
        "{} >> 1",
        "{} >>> 60",
        "abs({})",
        "-{}",
        "~{}",
    ],
)
@pytest.mark.parametrize("value", [-7, 5])
def test_run_time_shifts_and_signs_agree_with_constants(form, value):
    test = f"({form.format(f'(b[0] ? {value} : 0)')}) == ({form.format(value)})"
    assert trace(module_of(f"measure q[0]\ncond ({test}) x q[1]"), [1]) == [(1,)]


@pytest.mark.parametrize(
    ("text", "gates"),
    [
        ("foreach (i = 3..1) { rx q[i], i / 2 }", [(3, 1.5), (2, 1.0), (1, 0.5)]),
        ("var r: real\n.a(3)\nset r = r + 0.5\nrx q[0], r", [(0, 0.5), (0, 1.0), (0, 1.5)]),
        ("map next = q[i + 1]\nforeach (i = 0..1) { x next }", [(1,), (2,)]),
        ("map a = q[0]\n.s(2)\nx a\nmap a = q[1]\n.t\nx a", [(0,), (0,), (1,)]),
        (".a\nx q[i]\nset i = i + 1\ncond (i < 2) goto a", [(0,), (1,)]),
        ("map two = 2\ngoto repeat\n.repeat(two)\nx q[1]", [(1,), (1,)]),
        ("foreach (i = 1..3) { set i = 1 }\nx q[i]", [(1,)]),
        ("goto c\n.skipped\nmap a = q[2]\nx q[0]\n.c\nx a", [(2,)]),
        ("while (i < 4 && !(b[i] && false)) { set i = i + 2 }\nx q[i - 1]", [(3,)]),
        ("while (true) { x q[i]; if (i == 1) { break }; set i = i + 1 }", [(0,), (1,)]),
        ("if (false) { x q[0] }\nelse { map q = q[3]; x q }\nx q[1]", [(3,), (1,)]),
    ],
)
def test_what_is_known_leaves_no_control_flow(text, gates):
    module = module_of(text)
    assert trace(module, []) == gates
    assert all(isinstance(each, ins.Apply | ins.For) for each in module.body)
    assert module.num_bits == 0


def test_a_bounded_retry_is_unrolled_so_that_its_counter_can_index():
    text = "repeat { x q[i]; measure q[0]; if (b[0]) { break }; set i = i + 1 } until (i == 3)"
    assert trace(module_of(text), [0, 1]) == [(0,), (1,)]
    assert trace(module_of(text), [0, 0, 0]) == [(0,), (1,), (2,)]


@pytest.mark.parametrize(("coin", "gates"), [(0, [(1,)]), (1, [])])
def test_a_long_list_of_bits_is_flipped_and_tested(coin, gates):
    text = (
        "version 1.0\nqubits 40\nmeasure q[33]\nnot b\nc-x b, q[1]\nnot b[0:20, 7]\nc-x b[0], q[2]"
    )
    assert trace(qbridge.loads(text)._module, [coin]) == gates


def test_a_loop_whose_variable_condition_never_changes_is_left_for_run_time():
    text = "while (!f) { set n = n + 1; measure q[0]; if (b[0]) { break } }\ncond (n == 3) x q[1]"
    assert [trace(module_of(text), coins) for coins in ([0, 1], [0, 0, 1])] == [[], [(1,)]]


def test_nested_counted_loops_stay_folded():
    (outer,) = module_of("foreach (i = 1..1000000) { foreach (j = 1..1000000) { x q[0] } }").body
    assert (outer.values, outer.body[0].values) == (range(10**6), range(10**6))


@pytest.mark.parametrize(
    ("opening", "closing"),
    [
        ("if (b[0]) {", "}"),
        ("foreach (i = 1..1) {", "}"),
        ("while (b[0]) { set n = n + 1", "}"),
        ("repeat { set n = n + 1", "} until (!b[0])"),
    ],
)
def test_a_hundred_nested_blocks(opening, closing):
    text = "measure q[0]\n" + f"{opening}\n" * 100 + "x q[1]; measure q[0]" + f"\n{closing}" * 100
    assert trace(module_of(text), [1, 0]) == [(1,)]


def test_a_thousand_else_ifs():
    arms = " else ".join(f"if (n == {k}) {{ rx q[1], {k} }}" for k in range(1000))
    module = module_of(f"measure q[0]\nset n = b[0] ? 777 : 3\n{arms}")
    assert [trace(module, [coin]) for coin in (0, 1)] == [[(1, 3.0)], [(1, 777.0)]]


def test_a_counter_of_retries_runs_on_aer():
    text = """version 1.2
        qubits 2
        var tries: int
        repeat { prep q[0]; h q[0]; measure q[0]; set tries = tries + 1 } until (b[0])
        cond (tries > 2) x q[1]
        measure q[1]"""
    bits = qbridge.run(text, shots=400, seed=3).bits
    assert list(bits) == ["b"]
    assert bits["b"].mean(axis=0) == pytest.approx([1, 0.25], abs=0.1)
