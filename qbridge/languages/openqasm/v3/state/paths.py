"""Run-time branches and jumps, and what variables hold where paths meet again.

After a jump under a run-time condition, reading goes on with the values of the path that did not
jump, so they stay known, and what it emits is guarded. The paths are merged at the jump's label.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from qbridge.ir import classical
from qbridge.ir.classical import FALSE, TRUE, Expr
from qbridge.ir.instructions import Block, If, Instruction
from qbridge.languages.openqasm.v3.state.emitter import Emitter
from qbridge.languages.openqasm.v3.state.storage import Changes, Storage
from qbridge.limits import check

Action: TypeAlias = Callable[[], object]


@dataclass(slots=True, eq=False)
class Label:
    """Where a jump lands: the end of an iteration, a loop, a subroutine or the program."""

    born: int


class Exit(NamedTuple):
    """The paths that jumped to one label. `values` has what differs from the current path."""

    condition: Expr
    values: Changes


Exits: TypeAlias = dict[Label, Exit]


class Path(NamedTuple):
    """A block that was read apart. It is `alive` if its end can be reached."""

    body: Block
    alive: bool
    exits: Exits


@dataclass(slots=True)
class _Region:
    """An open block. The emitter's body runs under `guard`, after what is `finished`."""

    watchers: int
    finished: list[Instruction] = field(default_factory=list)
    guard: Expr = TRUE
    exits: Exits = field(default_factory=dict)


class _Arm(NamedTuple):
    path: Path
    changes: Changes


_NOTHING = _Arm(Path((), True, {}), {})


class Paths:
    def __init__(self, emitter: Emitter, storage: Storage) -> None:
        self.alive = True
        self._emitter = emitter
        self._storage = storage
        self._region = _Region(0)
        self._depth = 0

    def label(self) -> Label:
        return Label(self._storage.now())

    def has_exits(self) -> bool:
        """Whether a jump from the open block is on its way to a label."""
        return bool(self._region.exits)

    def is_awaited(self, label: Label) -> bool:
        return label in self._region.exits

    def collect(self, action: Action, at: int, levels: int = 1) -> Path:
        """Run the action, and keep what it emits apart. `levels` is how much deeper that nests."""
        emitter, watchers = self._emitter, self._storage.watchers
        check(emitter.limits, "nesting", self._depth + levels, at)
        outer = self._region, emitter.body, self.alive
        region = self._region = _Region(len(watchers))
        emitter.body, self.alive = [], True
        self._depth += levels
        try:
            action()
            self._guard_with(TRUE, at)
            return Path((*region.finished, *emitter.body), self.alive, region.exits)
        finally:
            self._depth -= levels
            del watchers[region.watchers :]
            self._region, emitter.body, self.alive = outer

    def follow(self, path: Path, at: int) -> None:
        """Go on from the end of a collected block."""
        self._emitter.body += path.body
        self._add_exits(path.exits, at)
        self.alive = path.alive

    def jump(self, label: Label, at: int) -> None:
        self._add_exits({label: Exit(TRUE, {})}, at)
        self.alive = False

    def land(self, label: Label, at: int) -> None:
        arrived = self._region.exits.pop(label, None)
        if arrived is None:
            return
        self._update_guard(at)
        for cell, data in list(arrived.values.items()):
            if cell.born < label.born:
                if self.alive:
                    data = self._storage.either(cell, arrived.condition, data, cell.data, at)
                self._storage.set(cell, data)
        self.alive = True

    def finish(self) -> None:
        """Leave the whole program in the emitter's body."""
        if self._region.finished:
            self._emitter.body[:0] = self._region.finished

    def choose(
        self,
        arms: Sequence[tuple[Expr, Action]],
        otherwise: Action | None,
        at: int,
        *,
        exclusive: bool = False,
    ) -> None:
        """Run the first arm whose run-time condition holds. If `exclusive`, no second one does."""
        conditions = [condition for condition, _ in arms]
        taken = [self._try(action, at) for _, action in arms]
        last = self._try(otherwise, at) if otherwise else _NOTHING
        if len(taken) == 1 and _only_emits(taken[0]) and _only_emits(last):
            if taken[0].path.body or last.path.body:
                self._emitter.emit(If(conditions[0], taken[0].path.body, last.path.body, at))
            return
        every = [*taken, last]
        changed = [cell for arm in every for cell in arm.changes]
        written = {bit for cell in changed for bit in cell.home}
        overwritten = bool(written) and any(written & classical.bits_in(c) for c in conditions)
        jumps = any(arm.path.exits for arm in every)
        if jumps or (overwritten and not all(cell.home for cell in changed)):
            conditions = [self._storage.steady(condition, at) for condition in conditions]
        bodies = [(c, arm.path.body) for c, arm in zip(conditions, taken, strict=True)]
        if exclusive and not overwritten and not last.path.body:
            self._emitter.extend([If(c, body, (), at) for c, body in bodies if body])
        else:
            while bodies and not bodies[-1][1] and not last.path.body:
                bodies.pop()
            self._emitter.branch(bodies, last.path.body, at)
        ordered = list(zip([*conditions, TRUE], every, strict=True))[::-1]
        if jumps:
            self._add_exits(self._exits_of(ordered, at), at)
        alive = [(condition, arm.changes) for condition, arm in ordered if arm.path.alive]
        self.alive = bool(alive)
        if changed and alive:
            for cell, data in self._merge(alive, at, exclusive=exclusive).items():
                self._storage.set(cell, data)

    def _try(self, action: Action, at: int) -> _Arm:
        mark = self._storage.mark()
        path = self.collect(action, at)
        return _Arm(path, self._storage.undo(mark))

    def _merge(
        self, sides: Sequence[tuple[Expr, Changes]], at: int, *, exclusive: bool = False
    ) -> Changes:
        """The sides come last arm first, and each overrides those before it."""
        default = sides[0][1]
        result = dict(default)
        for condition, changes in sides[1:]:
            for cell in {**changes, **(default if exclusive else result)}:
                mine, others = changes.get(cell, cell.data), result.get(cell, cell.data)
                result[cell] = self._storage.either(cell, condition, mine, others, at)
        return result

    def _exits_of(self, ordered: Sequence[tuple[Expr, _Arm]], at: int) -> Exits:
        exits = {}
        for label in {label: None for _, arm in ordered for label in arm.path.exits}:
            jumped: Expr = FALSE
            sides = []
            for condition, arm in ordered:
                own = arm.path.exits.get(label)
                jumped = classical.select(condition, own.condition if own else FALSE, jumped)
                jumped = self._emitter.small(jumped, at)
                if own:
                    sides.append((condition, _outliving(label, {**arm.changes, **own.values})))
            exits[label] = Exit(jumped, self._merge(sides, at))
        return exits

    def _add_exits(self, exits: Exits, at: int) -> None:
        if not exits:
            return
        region = self._region
        guard = region.guard
        # What is saved here must also be saved on the paths that jumped before.
        self._guard_with(TRUE, at)
        for label, (condition, values) in exits.items():
            earlier = region.exits.get(label)
            # `a || (!a && b)` is `a || b`.
            if not earlier or guard != classical.invert(earlier.condition):
                condition = classical.binary("and", guard, condition)
            if earlier:
                sides = [(TRUE, values), (earlier.condition, earlier.values)]
                values = self._merge([(c, _outliving(label, each)) for c, each in sides], at)
                condition = classical.binary("or", earlier.condition, condition)
            region.exits[label] = Exit(self._emitter.small(condition, at), values)
        self._update_guard(at)

    def _update_guard(self, at: int) -> None:
        exits = self._region.exits.values()
        self._storage.watchers[self._region.watchers :] = [each.values for each in exits]
        jumped = classical.any_of([each.condition for each in exits])
        self._guard_with(classical.invert(jumped), at)

    def _guard_with(self, guard: Expr, at: int) -> None:
        region, body = self._region, self._emitter.body
        if guard is region.guard or guard == region.guard:
            return
        if region.guard == TRUE:
            region.finished += body
        elif body and region.guard != FALSE:
            region.finished.append(If(region.guard, tuple(body), (), at))
        self._emitter.body, region.guard = [], guard


def _only_emits(arm: _Arm) -> bool:
    return arm.path.alive and not arm.path.exits and not arm.changes


def _outliving(label: Label, values: Changes) -> Changes:
    return {cell: data for cell, data in values.items() if cell.born < label.born}
