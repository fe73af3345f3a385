"""The values at which programs with free parameters are compared.

A difference shows only where the terms of a formula are neither tiny nor huge: `1e-9 * f` needs
an `f` near 10⁹. So each formula is expanded into monomials, each monomial asks for the sizes of its
symbols at which it is near 1, and requests that do not conflict share a `Regime`.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import combinations, islice
from typing import NamedTuple, TypeAlias

import numpy as np

from qbridge.equivalence.budget import OutOfReach
from qbridge.errors import SourceError
from qbridge.ir.angles import OPERATORS, Angle, Formula, Symbol, Symbolic, call, fold, substitute
from qbridge.ir.gates import Controlled, DefinedGate, Gate, Inverse, Power
from qbridge.ir.instructions import Apply, Block, For
from qbridge.ir.module import Module
from qbridge.ir.walk import blocks_of
from qbridge.limits import StepBudget

FEWEST = 4
"""Smooth formulas that differ at all differ almost everywhere."""
_FOR_PIECEWISE = 64
"""Formulas that are defined in pieces can agree on one and differ on the next."""

_DRAWS = 100
_MAX_REGIMES = 64
_MAX_MONOMIALS = 64
# Sizes are rounded to so many powers of ten, which the ranges of the samples bridge.
_DECADES = 3
_PIECEWISE = frozenset({"abs", "sign", "**", "asin", "acos", "atan", "exp"})
# The later ones are such as roots, logarithms and arcsines take.
_RANGES = ((-13.0, 13.0), (-3.0, 3.0), (-100.0, 100.0), (-7.0, 7.0), (0.0, 7.0), (0.0, 1.0))


class _Scale(NamedTuple):
    """Samples are `centre` plus a number from `_RANGES` times 10 to the `exponent`."""

    centre: float
    exponent: int


Regime: TypeAlias = dict[str, _Scale]
_Powers: TypeAlias = frozenset[tuple[tuple[str, float], float]]
"""A product of powers of (symbol - centre), as pairs of (name, centre) and the power."""
_Monomials: TypeAlias = set[tuple[_Powers, float]]
"""A formula's terms, each with the base-10 logarithm of its coefficient."""


class ParameterSamples:
    """For two programs. `labels` gives each program's symbols labels; equal ones get one value."""

    def __init__(self, modules: Sequence[Module], labels: Sequence[Mapping[str, Hashable]]) -> None:
        self._labels = list(dict.fromkeys(label for own in labels for label in own.values()))
        symbols = {label: Symbol(str(i)) for i, label in enumerate(self._labels)}
        first, second = (
            _Formulas(module, {name: symbols[label] for name, label in own.items()})
            for module, own in zip(modules, labels, strict=True)
        )
        scales = _Scales()
        for angle in first.angles | second.angles:
            scales.add(angle)
        self.regimes = scales.regimes()
        piecewise = first.has_power or second.has_power or scales.is_piecewise
        self.enough = _FOR_PIECEWISE if piecewise else FEWEST
        """How many samples must agree in each regime."""
        # A formula that both have rounds the same way in both.
        self._unshared = first.angles.keys() ^ second.angles.keys()

    def draw(self, regime: Regime, random: np.random.Generator) -> Iterator[dict[Hashable, float]]:
        """Random values, each set with both signs."""
        scales = [regime.get(str(i), _Scale(0, 0)) for i in range(len(self._labels))]
        centres, exponents = np.array(scales, dtype=float).T
        for i in range(_DRAWS):
            offsets = random.uniform(*_RANGES[i % len(_RANGES)], len(scales)) * 10**exponents
            for sign in (1, -1):
                yield dict(zip(self._labels, (centres + sign * offsets).tolist(), strict=True))

    def rounding(self, values: Mapping[Hashable, float]) -> float:
        """A bound on how far rounding alone can set the programs apart at these values."""
        named = {str(i): values[label] for i, label in enumerate(self._labels)}
        try:
            return math.fsum(_rounding_error(angle, named) for angle in self._unshared)
        except (ArithmeticError, ValueError):
            return math.inf


class _Formulas:
    """The distinct symbolic angles of a program, inside its definitions and loops too."""

    def __init__(self, module: Module, symbols: Mapping[str, Angle]) -> None:
        self.angles: dict[Angle, None] = {}
        self.has_power = False
        self._budget = StepBudget(module.limits)
        self._seen: set[tuple[Gate, tuple[Angle, ...], Angle]] = set()
        with module.sources.locating():
            self._block(module.body, symbols, 1.0)

    def _block(self, block: Block, values: Mapping[str, Angle], exponent: Angle) -> None:
        for each in block:
            if isinstance(each, Apply):
                angles = tuple([substitute(angle, values) for angle in each.parameters])
                self._gate(Apply(each.gate, (), angles, each.at), exponent)
            elif isinstance(each, For) and each.variable is not None:
                # The ends of a range are its smallest and largest values.
                ends = each.values if isinstance(each.values, tuple) else _ends(each.values)
                for value in ends:
                    self._block(each.body, {**values, each.variable: float(value)}, exponent)
            else:
                for inner in blocks_of(each):
                    self._block(inner, values, exponent)

    def _gate(self, operation: Apply, exponent: Angle) -> None:
        """A power of a gate multiplies its angles, which is what `exponent` stands for."""
        gate, _, angles, at = operation
        is_symbolic = any(isinstance(angle, Symbolic) for angle in (*angles, exponent))
        if not is_symbolic or (gate, angles, exponent) in self._seen:
            return
        self._seen.add((gate, angles, exponent))
        if isinstance(gate, Controlled | Inverse):
            self._gate(operation._replace(gate=gate.base), exponent)
        elif isinstance(gate, Power):
            self.has_power = True
            self._add([exponent * angles[0]])
            self._gate(Apply(gate.base, (), angles[1:], at), exponent * angles[0])
        elif isinstance(gate, DefinedGate):
            self._budget.spend(at)
            self._block(gate.body, dict(zip(gate.parameters, angles, strict=True)), exponent)
        else:
            self._add([*angles, *(exponent * angle for angle in angles)])

    def _add(self, angles: Iterable[Angle]) -> None:
        self.angles.update({angle: None for angle in angles if isinstance(angle, Symbolic)})


def _ends(values: range) -> list[int]:
    return [*values[:2], *values[-2:]]


class _Scales:
    """Collects the sizes of symbols that formulas ask for."""

    def __init__(self) -> None:
        self.is_piecewise = False
        self._requests: set[tuple[tuple[str, _Scale], ...]] = set()

    def add(self, angle: Angle) -> None:
        self._request(self._monomials(angle))

    def regimes(self) -> list[Regime]:
        """Each request goes into the first regime that gives its symbols no other scale."""
        regimes: list[Regime] = [{}]
        for request in sorted(self._requests, key=_distance_from_one):
            for regime in regimes:
                if all(regime.get(name, scale) == scale for name, scale in request):
                    regime.update(request)
                    break
            else:
                regimes.append(dict(request))
            if len(regimes) > _MAX_REGIMES:
                raise OutOfReach(f"their formulas have over {_MAX_REGIMES} different scales")
        usual = {name: scale for regime in reversed(regimes) for name, scale in regime.items()}
        return [usual | regime for regime in regimes]

    def _request(self, monomials: Iterable[tuple[_Powers, float]]) -> None:
        """Ask, for each monomial, for the sizes nearest to 1 at which it is 1."""
        for powers, size in monomials:
            norm = sum(power * power for _, power in powers)
            request = {}
            for (name, centre), power in sorted(powers):
                exponent = _DECADES * round(min(max(-size * power / norm, -300), 300) / _DECADES)
                is_far = abs(centre) > 10.0**exponent
                request[name] = _Scale(centre if is_far else 0.0, exponent)
            self._requests.add(tuple(request.items()))

    def _monomials(self, angle: Angle) -> _Monomials:
        if isinstance(angle, Symbol):
            return {(frozenset({((angle.name, 0.0), 1.0)}), 0.0)}
        if not isinstance(angle, Formula):
            assert not isinstance(angle, Symbolic)
            return {(frozenset(), math.log10(abs(angle)))} if angle else set()
        operator, parts = angle.operator, [self._monomials(each) for each in angle.operands]
        self.is_piecewise |= operator in _PIECEWISE
        if operator in ("+", "neg"):
            return set().union(*parts)
        if operator == "*":
            return _product(*parts)
        # Any other operator does something new where the terms of an operand balance or cancel.
        for i in range(operator == "/", len(parts)):
            pairs = islice(combinations(_extremes(parts[i]), 2), _MAX_MONOMIALS)
            self._request(each for a, b in pairs for each in _product({a}, _power({b}, -1)))
            parts[i] |= _about_root(angle.operands[i], parts[i])
        match operator, angle.operands:
            case "/", _:
                return _product(parts[0], _power(parts[1], -1))
            case "abs", _:
                return parts[0]
            case "**", (_, float() | int() as exponent):
                return _power(parts[0], exponent)
            case "**", (float() | int() as base, _) if base > 0:
                parts = [_product(parts[1], self._monomials(math.log(base)))]
        # A function's value is near 1 where its argument is, and near 0 it may be as small.
        self._request(each for part in parts for each in part)
        return {(frozenset(), 0.0), *parts[-1]}


def _about_root(angle: Angle, monomials: _Monomials) -> _Monomials:
    """`a·x + b` as the one monomial `a·(x - root)`, so that a peak at the root is sampled."""
    products = {powers for powers, _ in monomials}
    if len(products) != 2 or frozenset() not in products:
        return set()
    ((name, centre), power), *others = max(products, key=len)
    if others or centre or power != 1:
        return set()
    sizes = [max(size for own, size in monomials if bool(own) == wanted) for wanted in (0, 1)]
    try:
        far = 10 ** (sizes[0] - sizes[1])
        at_zero, at_far = (substitute(angle, {name: x}) for x in (0.0, far))
        root = call("/", -far * at_zero, at_far - at_zero)
    except (SourceError, OverflowError):
        return set()
    return set() if isinstance(root, Symbolic) else {(frozenset({((name, root), 1.0)}), sizes[1])}


def _product(left: _Monomials, right: _Monomials) -> _Monomials:
    if len(left) > 1 and len(right) > 1:
        left, right = set(_extremes(left)), set(_extremes(right))
    terms: _Monomials = set()
    for powers, size in left:
        for more, other_size in right:
            joined = dict(powers)
            for factor, power in more:
                joined[factor] = joined.get(factor, 0) + power
            terms.add((frozenset(item for item in joined.items() if item[1]), size + other_size))
    return terms


def _power(monomials: _Monomials, exponent: float) -> _Monomials:
    """Cross terms are left out: their scales lie between those of the others."""
    return {
        (frozenset((base, power * exponent) for base, power in powers if exponent), size * exponent)
        for powers, size in monomials
    }


def _extremes(monomials: _Monomials) -> list[tuple[_Powers, float]]:
    """Of too many terms, those with the smallest and the largest coefficients."""
    ordered = sorted(monomials, key=lambda term: (term[1], sorted(term[0])))
    half = math.isqrt(_MAX_MONOMIALS)
    return ordered if len(ordered) <= 2 * half else ordered[:half] + ordered[-half:]


def _distance_from_one(request: tuple[tuple[str, _Scale], ...]) -> tuple[object, ...]:
    return sum(abs(scale.exponent) + bool(scale.centre) for _, scale in request), request


def _rounding_error(angle: Angle, values: Mapping[str, float]) -> float:
    """Each constant and each result is taken to be off by a few units in its last place."""
    relative = 2 * sys.float_info.epsilon

    def of_formula(operator: str, operands: list[tuple[float, float]]) -> tuple[float, float]:
        exact = [value for value, _ in operands]
        result = OPERATORS[operator](*exact)
        if operator == "+":
            return result, sum(error + relative * abs(value) for value, error in operands)
        total = relative * abs(result)
        for i, (value, error) in enumerate(operands):
            # A whole exponent is exact, and only such a one may have a negative base.
            if not (operator == "**" and i == 1 and value == int(value)):
                total += abs(
                    OPERATORS[operator](*exact[:i], value + error, *exact[i + 1 :]) - result
                )
        return result, total

    value, error = fold(
        angle,
        lambda number: (number, relative * abs(number)),
        lambda symbol: (values[symbol.name], 0.0),
        of_formula,
    )
    return error + relative * abs(value)
