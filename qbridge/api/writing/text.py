"""Any circuit as text, and as a file."""

from __future__ import annotations

import os
import shutil
import stat
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from qbridge.api import languages
from qbridge.api.arguments.forms import Circuit, ReadOptions, synthesise
from qbridge.api.arguments.inputs import with_values
from qbridge.api.arguments.parameter_inputs import read_case
from qbridge.api.exporting import working_on
from qbridge.api.writing.reading_back import check_readable
from qbridge.errors import QBridgeError, SourceError
from qbridge.languages.writing import Writing

if TYPE_CHECKING:
    from qiskit.transpiler import PassManager

    from qbridge.api.running import Backend, Parameters
    from qbridge.execution.settings import Layout


def dumps(
    circuit: Circuit,
    language: str,
    *,
    all_gates: bool = False,
    parameters: Parameters = None,
    backend: Backend | None = None,
    optimization_level: int | None = None,
    layout: Layout | None = None,
    pass_manager: PassManager | None = None,
    options: Any = None,
    **reading: Unpack[ReadOptions],
) -> str:
    """Any circuit as text.

    Args:
        circuit: A circuit in any form.
        language: "cqasm", "cqasm1", "qasm2", "qasm3", "lambdaq" or "toy".
        all_gates: in cQASM 3, use all 38 gates, and not only those that Quantum Inspire reads.
        parameters: a value for each free symbol, as for one point of `run`. In OpenQASM 3, those
            without one stay inputs.
        backend: a device, a fake or a Target. The text is then compiled for it: its gates, on its
            coupled qubits.
        optimization_level: As for `run`.
        layout: As for `run`.
        pass_manager: As for `run`.
        options: As for `run`.
        **reading: The keywords of `loads`.

    Returns:
        The text.

    Raises:
        UnsupportedError: if the language or the device cannot hold the circuit.

    >>> text = qbridge.dumps("version 3; qubit q; X q", "qasm3", backend="fake_tuna5", layout=[3])
    >>> text.splitlines()[-1]
    'x $3;'
    """
    write = languages.named(language).write
    keeps_variables = language == "qasm3" and backend is None
    module, parameters, _ = read_case(circuit, None, reading, parameters, variables=keeps_variables)
    module = with_values(module, parameters)
    device = {
        "optimization_level": optimization_level,
        "layout": layout,
        "pass_manager": pass_manager,
        "options": options,
    }
    if backend is not None:
        from qbridge.api.writing.devices import device_text

        return device_text(module, language, backend=backend, **device)
    for name in [name for name, value in device.items() if value is not None]:
        raise SourceError(f"{name}= is for compiling", hint="name a device with backend=")
    with working_on(module):
        text = write(module, Writing(synthesise, all_gates))
        check_readable(text, language, module)
    return text


def to_cqasm(
    circuit: Circuit,
    *,
    all_gates: bool = False,
    parameters: Parameters = None,
    backend: Backend | None = None,
    optimization_level: int | None = None,
    layout: Layout | None = None,
    pass_manager: PassManager | None = None,
    options: Any = None,
    **reading: Unpack[ReadOptions],
) -> str:
    """Write a circuit as cQASM 3.

    Args:
        circuit: As for `dumps`.
        all_gates: As for `dumps`.
        parameters: As for `dumps`.
        backend: As for `dumps`.
        optimization_level: As for `dumps`.
        layout: As for `dumps`.
        pass_manager: As for `dumps`.
        options: As for `dumps`.
        **reading: The keywords of `loads`.

    Returns:
        The text.

    Raises:
        QBridgeError: As for `dumps`.

    >>> "Y90 q[4]" in qbridge.to_cqasm("version 3; qubit[5] q; Y90 q[4]", backend="fake_tuna5")
    True
    """
    return dumps(
        circuit,
        "cqasm",
        all_gates=all_gates,
        parameters=parameters,
        backend=backend,
        optimization_level=optimization_level,
        layout=layout,
        pass_manager=pass_manager,
        options=options,
        **reading,
    )


def dump(
    circuit: Circuit,
    path: str | os.PathLike[str],
    language: str | None = None,
    *,
    all_gates: bool = False,
    parameters: Parameters = None,
    backend: Backend | None = None,
    optimization_level: int | None = None,
    layout: Layout | None = None,
    pass_manager: PassManager | None = None,
    options: Any = None,
    **reading: Unpack[ReadOptions],
) -> None:
    """Write a circuit to a file. A failure leaves the old file whole.

    Args:
        path: The file.
        language: By default, that of the file's extension.
        circuit: As for `dumps`.
        all_gates: As for `dumps`.
        parameters: As for `dumps`.
        backend: As for `dumps`.
        optimization_level: As for `dumps`.
        layout: As for `dumps`.
        pass_manager: As for `dumps`.
        options: As for `dumps`.
        **reading: The keywords of `loads`.

    Raises:
        QBridgeError: As for `dumps`, or the file cannot be written.

    >>> qbridge.dump("version 3; qubit q; X q", "flip.qasm")
    >>> qbridge.load("flip.qasm").num_qubits
    1
    """
    path = Path(path)
    implied = languages.by_extension(path)
    if not (language := language or (implied.name if implied else None)):
        raise SourceError(
            f"the extension of '{path}' names no language",
            hint="use .cq, .lq, .toy or .qasm, or pass language=",
        )
    text = dumps(
        circuit,
        language,
        all_gates=all_gates,
        parameters=parameters,
        backend=backend,
        optimization_level=optimization_level,
        layout=layout,
        pass_manager=pass_manager,
        options=options,
        **reading,
    )
    replace_file(path, text.encode())


def replace_file(path: Path, data: bytes) -> None:
    try:
        if _is_special(path):
            # A pipe or a device is written to, never replaced.
            path.write_bytes(data)
        else:
            _replace(path.resolve(), data)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise QBridgeError(f"cannot write '{path}': {cause.lower()}") from None


def _is_special(path: Path) -> bool:
    """Unlike `Path.exists`, this fails on a loop of links."""
    try:
        return not stat.S_ISREG(path.stat().st_mode)
    except FileNotFoundError:
        return False


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".{os.urandom(8).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
