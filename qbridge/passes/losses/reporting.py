"""Warns of what a target does not keep: once for each kind, with its first place and a count."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from qbridge.errors import NOWHERE, UnsupportedError, quoted
from qbridge.ir.gates import Controlled, DefinedGate, Gate, Inverse, Power
from qbridge.ir.instructions import Instruction, Measure, Reset
from qbridge.ir.module import Module
from qbridge.passes.analysis.survey import Survey, survey
from qbridge.passes.losses.declarations import Keeps
from qbridge.passes.losses.fallbacks import Fallbacks
from qbridge.passes.losses.kinds import DELAYS, Kind, kinds_of

_HINTS = {
    Kind.DURATION_OF: "state the time, or use a stretch",
    Kind.EXACT_RESULT: "remove it, or call statevector, probabilities or estimate",
}


_HAVE_VARIANTS = (Measure, Reset)


@dataclass
class _Occurrences:
    at: int
    name: str | None
    count: int = 0


def without_losses(
    module: Module, keeps: Keeps, target_name: str, found: Survey | None = None
) -> Module:
    """Report what the target loses, and return the module with a fallback for each loss.

    A second call on the result reports nothing, so whoever lowers one module more than once
    calls this first. A module that loses nothing comes back as the same object.
    """
    missing: dict[Kind, _Occurrences] = {}
    for kind, name, at, count in _experiment(module, found or survey(module.body)):
        if not keeps.holds(kind, name):
            first = missing.setdefault(kind, _Occurrences(at, name))
            first.count += count
            if NOWHERE < at < first.at:
                first.at, first.name = at, name
    fallbacks = Fallbacks(keeps)
    for kind, first in sorted(missing.items(), key=lambda item: item[0] not in keeps.refused):
        what = f"{kind.value} ({quoted(first.name)})" if first.name else kind.value
        if kind in keeps.refused:
            message = f"{target_name} cannot hold {what}"
            raise UnsupportedError(message, hint=_HINTS.get(kind, "remove it"), at=first.at)
        if kind not in keeps.ignored:
            total = f"; {first.count:,} in all" if first.count > 1 else ""
            message = f"{target_name} cannot hold {what}: {fallbacks.describe(kind)}{total}"
            module.sources.report_loss(message, first.at)
    # Whatever ignores barriers and delays skips them itself, at no cost.
    if not missing.keys() - (keeps.ignored & {Kind.BARRIER, *DELAYS}):
        return module
    return replace(
        module,
        body=fallbacks.block(module.body),
        physical=module.physical and Kind.PHYSICAL_QUBITS not in missing,
        depolarizing=0.0 if Kind.ERROR_MODEL in missing else module.depolarizing,
        foreign=() if Kind.FOREIGN in missing else module.foreign,
    )


def _experiment(module: Module, found: Survey) -> Iterator[tuple[Kind, str | None, int, int]]:
    """Each thing that could be lost: its kind, name, position and count."""
    if module.physical:
        yield Kind.PHYSICAL_QUBITS, None, module.body[0].at if module.body else NOWHERE, 1
    if module.depolarizing:
        yield Kind.ERROR_MODEL, None, module.error_model_at, 1
    for foreign in module.foreign:
        yield Kind.FOREIGN, foreign.name, foreign.at, foreign.count
    for each in _with_definitions(found):
        if not isinstance(each, _HAVE_VARIANTS) or each.variant:
            yield from ((kind, name, each.at, 1) for kind, name in kinds_of(each))


def _with_definitions(found: Survey) -> Iterator[Instruction]:
    """The instructions that are not gates, and those in the definitions of the gates."""
    yield from found.others
    seen: set[Gate] = set()
    pending = list(found.gates)
    while pending:
        gate = pending.pop()
        if isinstance(gate, Controlled | Inverse | Power):
            pending.append(gate.base)
        elif isinstance(gate, DefinedGate) and gate not in seen:
            seen.add(gate)
            inner = survey(gate.body)
            yield from inner.others
            pending += inner.gates
