"""Exact conversion between cQASM, LambdaQ, a toy language, OpenQASM, Qiskit and Cirq.

The names in `__all__` are the public API. Every submodule is private.
"""

from __future__ import annotations

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qbridge.api.conversion import (
        from_cqasm,
        from_lambdaq,
        from_qasm2,
        from_qasm3,
        from_toy,
        load,
        loads,
        qasm2_ast,
        to_cirq,
        to_program,
        to_qiskit,
    )
    from qbridge.api.equivalence import equivalent
    from qbridge.api.estimating import estimate
    from qbridge.api.exact import probabilities, statevector, unitary
    from qbridge.api.observables import to_cirq_observable, to_qiskit_observable
    from qbridge.api.program import Program
    from qbridge.api.running import compile_for, retrieve, run, run_batch, submit
    from qbridge.api.writing.text import dump, dumps, to_cqasm
    from qbridge.errors import (
        BackendError,
        LimitError,
        LossWarning,
        ParseError,
        QBridgeError,
        QBridgeWarning,
        SourceError,
        UnsupportedError,
    )
    from qbridge.execution.estimation.estimate import Estimate
    from qbridge.execution.jobs import Job
    from qbridge.execution.result import Result
    from qbridge.languages.openqasm.v2.nuqasm2 import ASTType
    from qbridge.limits import Limits
    from qbridge.notebook import load_ipython_extension as load_ipython_extension
    from qbridge.plugins.cirq_sampler import CirqSampler
    from qbridge.plugins.cirq_transformer import as_cirq_transformer
    from qbridge.plugins.qiskit_estimator import QiskitEstimator
    from qbridge.plugins.qiskit_pass import as_qiskit_pass
    from qbridge.plugins.qiskit_sampler import QiskitSampler

__version__ = "0.1.0"

__all__ = [
    "ASTType",
    "BackendError",
    "CirqSampler",
    "Estimate",
    "Job",
    "LimitError",
    "Limits",
    "LossWarning",
    "ParseError",
    "Program",
    "QBridgeError",
    "QBridgeWarning",
    "QiskitEstimator",
    "QiskitSampler",
    "Result",
    "SourceError",
    "UnsupportedError",
    "as_cirq_transformer",
    "as_qiskit_pass",
    "compile_for",
    "dump",
    "dumps",
    "equivalent",
    "estimate",
    "from_cqasm",
    "from_lambdaq",
    "from_qasm2",
    "from_qasm3",
    "from_toy",
    "load",
    "loads",
    "probabilities",
    "qasm2_ast",
    "retrieve",
    "run",
    "run_batch",
    "statevector",
    "submit",
    "to_cirq",
    "to_cirq_observable",
    "to_cqasm",
    "to_program",
    "to_qiskit",
    "to_qiskit_observable",
    "unitary",
]

# Loaded at first use, so that `import qbridge` imports neither Qiskit nor Cirq.
_HOMES = {
    "api.conversion": "from_cqasm from_lambdaq from_qasm2 from_qasm3 from_toy load loads "
    "qasm2_ast to_cirq to_program to_qiskit",
    "api.equivalence": "equivalent",
    "api.estimating": "estimate",
    "api.observables": "to_cirq_observable to_qiskit_observable",
    "execution.estimation.estimate": "Estimate",
    "plugins.qiskit_estimator": "QiskitEstimator",
    "api.exact": "probabilities statevector unitary",
    "api.program": "Program",
    "api.running": "compile_for retrieve run run_batch submit",
    "api.writing.text": "dump dumps to_cqasm",
    "errors": "BackendError LimitError ParseError QBridgeError QBridgeWarning SourceError "
    "UnsupportedError LossWarning",
    "plugins.qiskit_sampler": "QiskitSampler",
    "plugins.cirq_sampler": "CirqSampler",
    "plugins.cirq_transformer": "as_cirq_transformer",
    "plugins.qiskit_pass": "as_qiskit_pass",
    "execution.jobs": "Job",
    "execution.result": "Result",
    "languages.openqasm.v2.nuqasm2": "ASTType",
    "limits": "Limits",
    "notebook": "load_ipython_extension",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names.split():
                value = globals()[name] = getattr(_import_module(f"qbridge.{home}"), name)
                return value
        raise AttributeError(f"module 'qbridge' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
