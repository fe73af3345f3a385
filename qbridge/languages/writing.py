"""What the writers share. A writer is `write(module: Module, writing: Writing) -> str`."""

from __future__ import annotations

from dataclasses import dataclass

from qbridge.passes.target import Synthesis


@dataclass(frozen=True)
class Writing:
    synthesis: Synthesis
    all_gates: bool = False
    """In cQASM 3, use all 38 gates and not only those of libqasm 1.2.1."""
    merges_runs: bool = True
    """In cQASM 3, write a run of one statement on several qubits as one: `H q[0:2]`."""


def decimal(value: float) -> str:
    """Every digit of a float, and always a point: `1.0e-20`."""
    text = repr(float(value))
    return text if "." in text else text.replace("e", ".0e")


def comment_text(text: str) -> str:
    """Users' text for a line comment, which it cannot end."""
    return text.encode("unicode_escape").decode().replace("\\", "%")
