"""Diagrams, by Qiskit's drawers."""

from __future__ import annotations

import base64
import io
import warnings
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from qbridge.api.conversion import qiskit_circuit
from qbridge.errors import LimitError, QBridgeError, printable
from qbridge.ir.module import Module
from qbridge.ir.walk import walk

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

# Qubits times instructions. The drawers take minutes beyond these, for nothing legible.
_LARGEST_TEXT = 1_000_000
_LARGEST_PICTURE = 30_000


def text_diagram(module: Module, width: int = 100) -> str:
    circuit = _drawable(module, _LARGEST_TEXT)
    drawing = circuit.draw("text", fold=width)
    return "\n".join(printable(line).rstrip() for line in drawing.single_string().split("\n"))


def picture(module: Module, file_format: str = "png") -> bytes:
    import matplotlib.pyplot as plt

    circuit = _drawable(module, _LARGEST_PICTURE)
    try:
        with plt.ioff():
            figure = circuit.draw("mpl")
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
        bundle["text/plain"] = text_diagram(module)
    return bundle


def _drawable(module: Module, largest: int) -> QuantumCircuit:
    if module.num_qubits * (1 + sum(1 for _ in walk(module.body))) > largest:
        raise LimitError(
            "the circuit is too large to draw",
            hint="convert it with to_qiskit, and draw a part of that",
        )
    return qiskit_circuit(module)
