"""LambdaQ programs for tests: helpers to read them, and random ones with their own meaning.

A random program only permutes basis states after its first rotations, so it means the same as
a probabilistic program on bits. That meaning is built here beside the text, with no wires.
"""

import math
from collections import defaultdict
from itertools import count

from qiskit.quantum_info import Operator

import qbridge
from qbridge.api.arguments.forms import to_module
from tests.support.branches import distribution

BIT, QBIT = "Bit", "Qbit"
_NEGLIGIBLE = 1e-7


def module_of(text, **options):
    return to_module(text, "lambdaq", options)


def chances(text, **options):
    """The exact chance of each value of `result`."""
    module = module_of(text, **options)
    return distribution(module, module.bit_registers[0].indices)


def main(signature, body, *before):
    return "\n".join([*before, f"main :: {signature}", f"main = {body}"])


def matrix(body, width, **options):
    """That of a function on a tuple of qubits, with the first the most significant."""
    text = main(f"Qbit ** {width} -> Qbit ** {width}", body)
    return Operator(qbridge.from_lambdaq(text, **options)).reverse_qargs().data


def _pair(first, rest):
    return "*", first, rest


def _arrow(parameter, result):
    return "->", parameter, result


def _spelled(of):
    return of if isinstance(of, str) else f"({_spelled(of[1])} {of[0]} {_spelled(of[2])})"


def _then(meaning, following):
    """A meaning takes variables and the chance so far, and yields (chance, value)."""

    def run(variables, chance):
        merged = defaultdict(float)
        for weight, value in meaning(variables, chance):
            merged[value] += weight
        for value, weight in merged.items():
            if weight > _NEGLIGIBLE:
                yield from following(value)(variables, weight)

    return run


def _just(value):
    return lambda variables, chance: [(chance, value)]


def _mapped(meaning, function):
    return _then(meaning, lambda value: _just(function(value)))


def _with(meaning, **bound):
    return lambda variables, chance: meaning({**variables, **bound}, chance)


def _tossed(one):
    return lambda variables, chance: [(chance * one, 1), (chance * (1 - one), 0)]


def _rotated(one):
    return f"(gate RY {2 * math.asin(math.sqrt(one))!r} (new 0))"


_QUBITS = _pair(QBIT, QBIT)
_DATA = [BIT, QBIT, QBIT, _QUBITS, _pair(BIT, QBIT), _pair(QBIT, _QUBITS), _pair(BIT, BIT)]
_FUNCTIONS = [_arrow(QBIT, QBIT), _arrow(BIT, QBIT), _arrow(QBIT, _QUBITS), _arrow(BIT, BIT)]
_TYPES = [*_DATA, *_FUNCTIONS, _pair(_FUNCTIONS[0], _FUNCTIONS[1]), _pair(_FUNCTIONS[1], QBIT)]


class RandomProgram:
    """`text`, and the chance of each of its results."""

    def __init__(self, random, loops):
        self._random = random
        self._names = count()
        self._loops = [f"loop{i}" for i in range(loops)]
        self._meanings = {}
        self._state = random.choice(_DATA)
        self._exit = random.choice(_TYPES)
        declarations = [self._loop(name) for name in self._loops]
        pool = {"a": QBIT, "b": QBIT, "c": BIT}
        wanted = self._exit if loops else random.choice(_TYPES)
        if loops:
            text, meaning = self._call(pool, 1)
        else:
            text, meaning = self._term(wanted, pool, 3)
        observer, observe, width = self._observed(wanted, "it")
        start = f"let (a, b, c) = ({_rotated(0.3)}, {_rotated(0.8)}, measure {_rotated(0.6)}) in"
        self.text = main(f"Bit ** {width}", f"{start} let it = {text} in {observer}", *declarations)
        self.chances = defaultdict(float)
        for word in range(8):
            a, b, c = word & 1, word >> 1 & 1, word >> 2
            chance = (0.7, 0.3)[a] * (0.2, 0.8)[b] * (0.4, 0.6)[c]
            for weight, bits in _then(meaning, observe)({"a": a, "b": b, "c": c}, chance):
                self.chances[bits] += weight

    def _name(self):
        return f"v{next(self._names)}"

    def _observed(self, of, name):
        """A flat tuple of bits that shows all of a value, the same as a meaning, and its width."""
        if isinstance(of, str):
            return f"(measure {name})" if of == QBIT else name, lambda value: _just((value,)), 1
        one, other = self._name(), self._name()
        text, observe, width = self._observed(of[2], other)
        if of[0] == "->":
            call = f"(let {other} = {name} {'1' if of[1] == BIT else '(new 1)'} in {text})"
            return call, lambda function: _then(function(1), observe), width
        first_text, observe_first, first_width = self._observed(of[1], one)
        parts = ", ".join(self._name() for _ in range(first_width))

        def both(pair):
            return _then(observe_first(pair[0]), lambda a: _mapped(observe(pair[1]), a.__add__))

        whole = f"(let ({one}, {other}) = {name} in let ({parts}) = {first_text} in"
        return f"{whole} ({parts}, {text}))", both, first_width + width

    def _loop(self, name):
        def tail(pool):
            if self._random.random() < 0.35:
                return self._if(self._term(BIT, pool, 1), pool, tail, tail)
            rarely = f"(measure {_rotated(0.1)})", _tossed(0.1)
            return self._if(
                rarely, pool, lambda p: self._call(p, 1), lambda p: self._term(self._exit, p, 1)
            )

        text, meaning = self._bound(self._state, {}, tail)
        self._meanings[name] = meaning
        signature = f"{_spelled(self._state)} -> {_spelled(self._exit)}"
        return f"{name} :: {signature}\n{name} {text[0]} = {text[1]}"

    def _call(self, pool, depth):
        name = self._random.choice(self._loops)
        text, meaning = self._term(self._state, pool, depth)
        return f"({name} {text})", _then(meaning, lambda value: self._meanings[name](value))

    def _bound(self, of, pool, body):
        """A pattern and the body under it; and the body's meaning, given the value."""
        names = {}

        def pattern(of):
            if of[0] == "*":
                return f"({pattern(of[1])}, {pattern(of[2])})"
            names[name := self._name()] = of
            return name

        def parts(of, value):
            return parts(of[1], value[0]) + parts(of[2], value[1]) if of[0] == "*" else [value]

        written = pattern(of)
        pool.update(names)
        text, meaning = body(pool)
        for name in names:
            pool.pop(name, None)
        return (written, text), lambda value: _with(
            meaning, **dict(zip(names, parts(of, value), strict=True))
        )

    def _if(self, condition, pool, then, otherwise):
        pools = dict(pool), dict(pool)
        (yes, if_yes), (no, if_no) = then(pools[0]), otherwise(pools[1])
        for name in set(pool) - (pools[0].keys() & pools[1].keys()):
            del pool[name]
        no = no[1:-1] if no.startswith("(if ") else no
        forms = ["(if {} then {} else {})"] * 2 + ["(case {} of 1 -> {} _ -> {})"]
        text = self._random.choice(forms).format(condition[0], yes, no)
        return text, _then(condition[1], lambda bit: if_yes if bit else if_no)

    def _term(self, of, pool, depth):
        """Takes the variables that it uses out of `pool`, but for bits."""
        random = self._random
        choice = random.random() if depth > 0 else 1

        def again(pool):
            return self._term(of, pool, depth - 1)

        if choice < 0.45:
            return self._if(self._term(BIT, pool, min(depth - 1, 1)), pool, again, again)
        if choice < 0.7:
            inner = random.choice(_TYPES)
            text, meaning = self._term(inner, pool, depth - 1)
            (pattern, body), given = self._bound(inner, pool, again)
            return f"(let {pattern} = {text} in {body})", _then(meaning, given)
        callable_ = [name for name, held in pool.items() if held[0] == "->" and held[2] == of]
        if callable_:
            name = random.choice(callable_)
            text, meaning = self._term(pool.pop(name)[1], pool, 0)
            applied = _then(_variable(name), lambda function: _then(meaning, function))
            return f"({name} {text})", applied
        fitting = [name for name, held in pool.items() if held == of]
        if fitting and random.random() < 0.8:
            name = random.choice(fitting)
            if of != BIT:
                del pool[name]
            return name, _variable(name)
        return self._built(of, pool, depth - 1)

    def _built(self, of, pool, depth):
        random = self._random
        if of == BIT:
            if QBIT not in pool.values() or random.random() < 0.4:
                return str(bit := random.randrange(2)), _just(bit)
            text, meaning = self._term(QBIT, pool, depth)
            return f"(measure {text})", meaning
        if of == QBIT:
            if QBIT in pool.values():
                text, meaning = self._term(QBIT, pool, depth)
                return f"(gate X {text})", _mapped(meaning, lambda bit: 1 - bit)
            text, meaning = self._term(BIT, pool, depth)
            return f"(new {text})", meaning
        if of[0] == "->":
            (pattern, body), given = self._bound(of[1], pool, lambda p: self._term(of[2], p, depth))

            def closure(variables, chance):
                return [(chance, lambda value: lambda _, weight: given(value)(variables, weight))]

            return f"(\\{pattern} -> {body})", closure
        (one, first), (other, rest) = self._term(of[1], pool, depth), self._term(of[2], pool, depth)
        pair = _then(first, lambda a: _mapped(rest, lambda b: (a, b)))
        if of == _QUBITS and random.random() < 0.4:
            return f"(gate CNOT ({one}, {other}))", _mapped(pair, lambda p: (p[0], p[0] ^ p[1]))
        return f"({one}, {other})", pair


def _variable(name):
    return lambda variables, chance: [(chance, variables[name])]
