"""Tracks the unfinished calls of recursive functions, to find those that form a loop."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

from qbridge.errors import LimitError, UnsupportedError, quoted
from qbridge.ir.classical import Const, Expr
from qbridge.languages.lambdaq.evaluation.circuit import Circuit, Mark
from qbridge.languages.lambdaq.machine.values import Compound, Function, preorder

# Tail calls this many measurements deep become a loop even before their arguments repeat.
_DEEPEST_UNROLLING = 64


class Call(NamedTuple):
    """A closure with all its arguments, taken apart."""

    closure: Compound
    shape: Hashable
    """Equal for calls that differ only in their wires and bits."""
    wires: list[int]
    bits: list[Expr]
    known: tuple[int | None, ...]
    """Each bit's value, or None for one that is left to run time."""

    @classmethod
    def of(cls, closure: Compound, circuit: Circuit, at: int, then: Mark | None = None) -> Call:
        shape: list[Hashable] = []
        wires: dict[int, int] = {}
        bits = []
        for part in preorder(closure, circuit.budget, at):
            if isinstance(part, Compound):
                shape.append((part.form, len(part.parts)))
            elif isinstance(part, int):
                shape.append(wires.setdefault(part, len(wires)))
            else:
                shape.append(None)
                bits.append(circuit.known(part, then))
        known = tuple([bit.value if isinstance(bit, Const) else None for bit in bits])
        return cls(closure, tuple(shape), list(wires), bits, known)

    def covers(self, other: Call) -> bool:
        """Whether each bit that is known here has the same value in the other."""
        return all(own in (None, bit) for own, bit in zip(self.known, other.known, strict=True))

    def widened(self, others: list[Call]) -> Call:
        """This call, with each bit that differs in the others left to run time."""
        columns = zip(self.known, *[other.known for other in others], strict=True)
        return self._replace(known=tuple([c[0] if len(set(c)) == 1 else None for c in columns]))


class Place(NamedTuple):
    """Where evaluation stands, which is enough to go back there."""

    run: object
    """Calls with one run have no branch on a measurement between them."""
    waiting: int
    """How many callers wait for a value. A tail call leaves it as it is."""
    height: int
    """Of the run's stack."""
    mark: Mark


@dataclass(slots=True, eq=False)
class Activation:
    closure: Compound
    place: Place
    older: int
    """How many calls were active before it."""
    call: Call | None = None
    """Left out until another call has its outline, since it takes a walk through all arguments."""
    previous: Activation | None = None
    """The last call of its shape, if this one is a tail call of that."""
    branches: int = 0
    """How many of the `previous` calls have a branch between them and the next."""


class Repeats(Exception):
    """A call has recurred with the same arguments. It is to be made again, as `call`, in a loop."""

    def __init__(self, first: Activation, call: Call, at: int) -> None:
        self.first, self.call, self.at = first, call, at


class ActiveCalls:
    def __init__(self, circuit: Circuit, widening: bool) -> None:
        self._circuit = circuit
        self._widening = widening
        self.stack: list[Activation] = []
        self._by_outline: dict[int, Activation] = {}
        self._exact: dict[Hashable, Activation] = {}
        self._latest: dict[Hashable, Activation] = {}
        self._known_loops: dict[object, dict[Hashable, tuple[int | None, ...]]] = {}
        """By function, each call that proved to be a loop, with the bits known in all of it."""

    def add(self, closure: Compound, place: Place, at: int, call: Call | None = None) -> None:
        """Raises `Repeats` if the call has to be a loop, and an error if it cannot be one."""
        activation = Activation(closure, place, len(self.stack))
        first = self._by_outline.setdefault(closure.outline, activation)
        if first is activation:
            self.stack.append(activation)
            if call:
                self._index(activation, call)
            return
        if first.call is None:
            self._index(first, Call.of(first.closure, self._circuit, at, first.place.mark))
        call = call or Call.of(closure, self._circuit, at)
        previous = self._latest.get((call.shape, place.waiting))
        branches = previous.branches + (previous.place.run is not place.run) if previous else 0
        same = self._exact.get((call.shape, call.known))
        if same is None and (branches < _DEEPEST_UNROLLING or not self._widening):
            activation.previous, activation.branches = previous, branches
            self.stack.append(activation)
            self._index(activation, call)
        elif same and same.place.run is place.run:
            # No measurement has decided anything since, so the same will happen again.
            if None not in call.known:
                raise never_ends(at)
        elif same and same.place.waiting != place.waiting:
            raise _not_a_tail_call(call, at)
        elif same and not self._widening:
            raise Repeats(same, _call_of(same), at)
        else:
            assert previous is not None
            raise _widened_loop(call, previous, same, at)

    def remember_loop(self, repeats: Repeats) -> None:
        first = _call_of(repeats.first)
        own = self._known_loops.setdefault(first.closure.form, {})
        own[first.shape, first.known] = repeats.call.known

    def raise_if_known_loop(self, closure: Compound, at: int) -> None:
        """For the call just added. Finding each loop anew would double the work at each level."""
        own, last = self._known_loops.get(closure.form), self.stack[-1]
        if own is None or last.closure is not closure:
            return
        if last.call is None:
            self._index(last, Call.of(closure, self._circuit, at))
        call = _call_of(last)
        if (known := own.get((call.shape, call.known))) is not None:
            raise Repeats(last, call._replace(known=known), at)

    def _index(self, activation: Activation, call: Call) -> None:
        activation.call = call
        self._exact[call.shape, call.known] = activation
        self._latest[call.shape, activation.place.waiting] = activation

    def keep(self, count: int) -> None:
        """Forget all but the oldest calls."""
        while len(self.stack) > count:
            last = self.stack.pop()
            if self._by_outline[last.closure.outline] is last:
                del self._by_outline[last.closure.outline]
            if call := last.call:
                del self._exact[call.shape, call.known]
                del self._latest[call.shape, last.place.waiting]
                if last.previous:
                    self._latest[call.shape, last.place.waiting] = last.previous


def _call_of(activation: Activation) -> Call:
    assert activation.call is not None
    return activation.call


def never_ends(at: int) -> LimitError:
    hint = "no 'steps' limit would be enough: give it a branch that does not call again"
    return LimitError("this recursion never ends", hint=hint, at=at)


def _widened_loop(call: Call, last: Activation, same: Activation | None, at: int) -> Repeats:
    """One loop for all iterations since a measurement first decided, such as those of a counter."""
    first, calls = last, [call]
    while first.previous and (first.branches or (same and first.older > same.older)):
        calls.append(_call_of(first))
        first = first.previous
    return Repeats(first, _call_of(first).widened(calls), at)


def _not_a_tail_call(call: Call, at: int) -> UnsupportedError:
    assert isinstance(call.closure.form, Function)
    return UnsupportedError(
        f"the recursion of {quoted(call.closure.form.name)} depends on a measurement, "
        "and is not a tail call",
        hint="a circuit has no stack: make the recursive call the last thing that is done",
        at=at,
    )
