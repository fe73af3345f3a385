"""The steps that every export shares: lowering variables, and placing late errors in the source."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from qbridge.interpreter_settings import headroom
from qbridge.ir.module import Module

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


@contextmanager
def working_on(module: Module) -> Iterator[None]:
    """For lowering and export: room to recurse, and source lines in late errors."""
    with module.sources.locating(), headroom(module.limits):
        yield


def without_variables(module: Module) -> Module:
    """The module with its typed variables lowered to plain bits."""
    if not module.num_bits:
        return module
    from qbridge.passes.variables.lowering import lower_variables

    with working_on(module):
        return lower_variables(module)


def qiskit_circuit(module: Module, *, variables: bool = False) -> QuantumCircuit:
    from qbridge.frameworks.qiskit.exporting.circuit import export_circuit

    with working_on(module):
        return export_circuit(
            module if variables else without_variables(module), variables=variables
        )
