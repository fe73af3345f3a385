"""Diagrams, by Qiskit's drawers."""

from __future__ import annotations

import base64
import io
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from qbridge.api.exporting import qiskit_circuit
from qbridge.errors import LimitError, QBridgeError, counted, printable
from qbridge.ir.module import Module
from qbridge.ir.walk import walk

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

_TEXT_WIDTH = 100


class _SizeLimit(NamedTuple):
    """The drawers take minutes beyond this, for nothing legible."""

    qubits: int
    instructions: int
    area: int
    """Qubits times instructions."""
    medium: str
    way_out: str

    def check(self, qubits: int, instructions: int) -> None:
        if (
            qubits > self.qubits
            or instructions > self.instructions
            or qubits * instructions > self.area
        ):
            raise LimitError(
                f"the circuit is too large to draw as {self.medium}: it has "
                f"{counted(qubits, 'qubit')} and {counted(instructions, 'instruction')}",
                hint=self.way_out,
            )


_TEXT = _SizeLimit(10_000, 20_000, 1_000_000, "text", "draw a part of it")
_PICTURE = _SizeLimit(200, 2_000, 30_000, "a picture", "draw it as text, or draw a part of it")


def text_diagram(module: Module, width: int | None = None) -> str:
    circuit, omission = _drawable(module, _TEXT)
    if omission:
        module.sources.warn(omission)
    return _as_text(circuit, width)


def _as_text(circuit: QuantumCircuit, width: int | None = None) -> str:
    drawing = circuit.draw("text", fold=width or _TEXT_WIDTH)
    return "\n".join(printable(line).rstrip() for line in drawing.single_string().split("\n"))


def picture(module: Module, file_format: str = "png") -> bytes:
    import matplotlib.pyplot as plt

    circuit, omission = _drawable(module, _PICTURE)
    try:
        # A notebook's backend turns interactive mode on as it loads, which `ioff` would undo.
        plt.switch_backend(plt.get_backend())
        with plt.ioff():
            figure = circuit.draw("mpl")
        if omission:
            module.sources.warn(omission)
            figure.axes[0].annotate(
                omission, (0.5, 0), xycoords="axes fraction", ha="center", va="top", style="italic"
            )
        buffer = io.BytesIO()
        figure.savefig(buffer, format=file_format, bbox_inches="tight", dpi=90)
    except ValueError:
        # Qiskit's drawer sets names as LaTeX, which not every name is.
        raise QBridgeError(
            "Qiskit cannot draw this circuit as a picture", hint="draw it as text"
        ) from None
    plt.close(figure)
    return buffer.getvalue()


def diagram_bundle(module: Module) -> dict[str, Any]:
    """For a notebook. What cannot be drawn is left to the `repr`."""
    bundle: dict[str, Any] = {}
    with warnings.catch_warnings(), suppress(QBridgeError):
        warnings.simplefilter("ignore")
        bundle["image/png"] = base64.b64encode(picture(module)).decode()
        circuit, omission = _drawable(module, _TEXT)
        bundle["text/plain"] = f"{_as_text(circuit)}\n{omission}".rstrip()
    return bundle


def _drawable(module: Module, size_limit: _SizeLimit) -> tuple[QuantumCircuit, str]:
    """The circuit, and a sentence on what its diagram leaves out, which may be empty."""
    size_limit.check(module.num_qubits, sum(1 for _ in walk(module.body)))
    if module.drawn_registers:
        qubits, bits = module.drawn_registers
        module = replace(module, qubit_registers=qubits, bit_registers=bits)
    circuit = qiskit_circuit(module)
    # Lowering may have unrolled a loop.
    names = list(_names(circuit))
    size_limit.check(circuit.num_qubits, len(names))
    if not (stores := names.count("store")):
        return circuit, ""
    assignments = counted(stores, "classical assignment")
    return circuit, f"the diagram leaves out {assignments}, which Qiskit does not draw"


def _names(circuit: QuantumCircuit) -> Iterator[str]:
    for step in circuit.data:
        yield step.name
        if step.is_control_flow():
            for block in step.operation.blocks:
                yield from _names(block)
