"""The kinds of thing that a conversion can lose, such as barriers and timing."""

from __future__ import annotations

from collections.abc import Iterator
from enum import Enum

from qbridge.ir.angles import Angle, Symbolic
from qbridge.ir.instructions import (
    EXACT_RESULT,
    Annotation,
    Barrier,
    Box,
    BoxStart,
    Delay,
    Duration,
    DurationOf,
    Instruction,
    Measure,
    Reset,
    Stretch,
    TimeUnit,
    Verbatim,
)

VERBATIM = Annotation("braket.verbatim")
"""On a box whose gates no compiler may change."""

_MOST_STEPS = 2**63 - 1


class Kind(Enum):
    """Each value reads after "cannot hold", and heads a row of the manual's table."""

    BARRIER = "a barrier"
    DELAY = "a delay in seconds"
    SAMPLES = "a delay in dt"
    CYCLES = "a wait in cycles"
    STRETCH = "a stretch"
    DURATION_OF = "durationof"
    BOX = "a box"
    BOX_LENGTH = "a box's length"
    BOX_ANNOTATION = "a box's annotation"
    ANNOTATION_OBJECT = "a box's annotation that has no text"
    VERBATIM = "a verbatim box"
    INIT = "init"
    ASM = "an asm block"
    PRAGMA = "a pragma"
    EXACT_RESULT = "a result that no shot gives"
    ANNOTATION = "a statement's annotation"
    CQASM_1_ANNOTATION = "a tool's annotation or pragma from cQASM 1"
    CALIBRATION = "a calibration"
    VARIANT = "a device's own measurement or reset"
    PHYSICAL_QUBITS = "physical qubits"
    ERROR_MODEL = "an error model"
    FOREIGN = "another library's operation or tag"


DELAYS = frozenset({Kind.DELAY, Kind.SAMPLES, Kind.CYCLES, Kind.STRETCH, Kind.DURATION_OF})
BOXES = frozenset({Kind.BOX, Kind.BOX_LENGTH, Kind.BOX_ANNOTATION, Kind.VERBATIM})

_OPENQASM_TEXT = {
    "pragma": Kind.PRAGMA,
    EXACT_RESULT: Kind.EXACT_RESULT,
    "@": Kind.ANNOTATION,
    "//": Kind.ANNOTATION,
}


def kinds_of(instruction: Instruction) -> Iterator[tuple[Kind, str | None]]:
    """What the instruction itself is, each with its own name if it has one."""
    match instruction:
        case Measure(variant=str(name)) | Reset(variant=str(name)):
            yield Kind.VARIANT, name
        case Barrier(mark=None):
            yield Kind.BARRIER, None
        case Barrier(mark="init"):
            yield Kind.INIT, None
        case (Box() as box) | Barrier(mark=BoxStart() as box):
            yield Kind.BOX, None
            if box.duration is not None:
                yield from ((kind, None) for kind in kinds_of_length(box.duration))
            for annotation in box.annotations:
                own = None if annotation == VERBATIM else annotation.namespace
                yield kind_of_annotation(annotation), own
        case Delay(duration=duration):
            kinds = [kind_of_time(amount, unit) for amount, unit in duration if amount != 0]
            yield from ((kind, None) for kind in dict.fromkeys(kinds))
        case Verbatim("asm", name):
            yield Kind.ASM, name
        case Verbatim("cqasm1", name):
            yield Kind.CQASM_1_ANNOTATION, f"@{name}"
        case Verbatim(_, keyword, text):
            first_line = text.strip().removeprefix("// ").partition("\n")[0]
            yield _OPENQASM_TEXT.get(keyword, Kind.CALIBRATION), first_line


def kinds_of_length(duration: Duration) -> list[Kind]:
    """All that a target must keep to hold a box of this length."""
    chosen = [kind_of_time(amount, unit) for amount, unit in duration if not isinstance(unit, str)]
    return [Kind.BOX_LENGTH, *dict.fromkeys(chosen)]


def kind_of_annotation(annotation: Annotation) -> Kind:
    if annotation == VERBATIM:
        return Kind.VERBATIM
    payload = annotation.payload
    is_one_line = payload is not None and payload.expandtabs().isprintable()
    is_named = all(part.isidentifier() for part in annotation.namespace.split("."))
    return Kind.BOX_ANNOTATION if is_one_line and is_named else Kind.ANNOTATION_OBJECT


def kind_of_time(amount: Angle, unit: TimeUnit | Stretch | DurationOf) -> Kind:
    if not isinstance(unit, str):
        return Kind.STRETCH if isinstance(unit, Stretch) else Kind.DURATION_OF
    whole = isinstance(amount, Symbolic) or (0 <= amount <= _MOST_STEPS and not amount % 1)
    # A format that counts steps holds a fraction of one no better than it holds seconds.
    return {"dt": Kind.SAMPLES, "cycle": Kind.CYCLES}.get(unit, Kind.DELAY) if whole else Kind.DELAY
