"""From a module to a circuit that obeys the hardware's rules, whatever the Target lists."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from qiskit.exceptions import QiskitError

from qbridge.errors import NOWHERE, UnsupportedError, counted
from qbridge.execution.devices.compiling import placement, transpiling
from qbridge.execution.devices.compiling.boxes import DeviceBoxes
from qbridge.execution.devices.compiling.cqasm_spellings import with_native_spellings
from qbridge.execution.devices.compiling.delays import with_aligned_delays
from qbridge.execution.devices.compiling.entanglers import Merged, entanglers_in
from qbridge.execution.devices.compiling.lowering import lowered_for
from qbridge.execution.devices.compiling.registers import Wires, in_safe_registers
from qbridge.execution.devices.compiling.targets import Conventions, conventions_of
from qbridge.execution.settings import Settings
from qbridge.execution.shots.readout import Readout
from qbridge.frameworks.qiskit.exporting.circuit import build_circuit
from qbridge.ir.gate_table import GPHASE
from qbridge.ir.gates import StandardGate
from qbridge.ir.instructions import Apply, If, Reset
from qbridge.ir.module import Module, Register
from qbridge.ir.walk import remap_qubits, walk


@dataclass(frozen=True)
class Compiled:
    circuit: Any
    wires: Wires
    readout: Readout
    final_qubits: Sequence[int]
    """The physical qubit on which each wire ends, after routing."""
    as_written: Module | None = None
    """The circuit's own module, if it went through with no transpiler."""


def compile_module(
    module: Module,
    device: Any,
    settings: Settings,
    conventions: Conventions | None = None,
    *,
    standalone: bool = False,
) -> Compiled:
    """A `standalone` circuit leaves nothing to be computed after the run."""
    conventions = conventions or conventions_of(device)
    try:
        return _Compiler(module, device, settings, conventions, standalone).compiled()
    except QiskitError as error:
        raise UnsupportedError(
            f"the program cannot be compiled for {device.name}: {error.message}"
        ) from None
    except OverflowError:
        # Qiskit 2.3 holds a delay's samples in 32 bits.
        raise UnsupportedError(
            f"the program cannot be compiled for {device.name}: a number is too large for Qiskit",
            hint="split a very long delay into shorter ones",
        ) from None


class _Compiler:
    def __init__(
        self,
        source: Module,
        device: Any,
        settings: Settings,
        conventions: Conventions,
        standalone: bool,
    ) -> None:
        self._source, self._device, self._settings = source, device, settings
        self._conventions, self._standalone = conventions, standalone
        # Its author has chosen the gates and the qubits, if only the device has them.
        self._native_cqasm = conventions.speaks_cqasm and source.language in ("cqasm", "cqasm1")
        if self._native_cqasm:
            self._source = with_native_spellings(source)

    def compiled(self) -> Compiled:
        source, device, settings = self._source, self._device, self._settings
        level = settings.optimization_level
        authored = source.physical or self._native_cqasm or settings.pass_manager is not None
        keep_gates = authored if level is None else level == 0
        lowered = lowered_for(
            source,
            settings,
            device,
            self._conventions,
            keep_gates=keep_gates,
            standalone=self._standalone,
        )
        self._check_width(lowered.module)
        if keep_gates and lowered.merged and settings.is_first("merging"):
            source.sources.report_loss(
                "this two-qubit gate runs as at most three entanglers, not as the steps that "
                "define it; to run those, write them out or put a barrier among them",
                lowered.merged[0].at,
            )
        module, wires = in_safe_registers(
            with_aligned_delays(lowered.module, device, dt_is_cycle=self._conventions.speaks_cqasm),
            lowered.readout.registers,
            as_one=self._conventions.one_register,
        )
        boxes = DeviceBoxes(module, device)
        module, as_written = boxes.module, None
        if settings.pass_manager is not None:
            circuit = transpiling.by_pass_manager(module, device, settings.pass_manager)
            first, final = _ends_of_wires(circuit, module.num_qubits)
        else:
            qubits, fits = self._placed(module)
            if level is None:
                level = 0 if source.physical or (authored and fits) else transpiling.DEFAULT_LEVEL
            if qubits is not None and fits and level == 0 and self._needs_no_transpiler(module):
                as_written = _on_qubits(module, qubits)
                circuit, first, final = build_circuit(as_written), qubits, qubits
            else:
                circuit = self._transpiled(module, level, qubits, lowered.merged)
                first, final = _ends_of_wires(circuit, module.num_qubits)
        readout = replace(lowered.readout, physical_qubits=_qubits_that_run(circuit, first))
        return Compiled(boxes.filled(circuit), wires, readout, final, as_written)

    def _check_width(self, module: Module) -> None:
        device = self._device
        if device.num_qubits is not None and module.num_qubits > device.num_qubits:
            helpers = module.num_qubits - self._source.num_qubits
            raise UnsupportedError(
                f"the program needs {counted(module.num_qubits, 'qubit')}"
                + (f", with {counted(helpers, 'helper')} for its branches," if helpers else ",")
                + f" and {device.name} has {device.num_qubits}",
                hint="on the device's own qubits there is no room for helpers: give it untranspiled"
                if helpers and self._source.physical
                else "choose a larger device",
            )

    def _placed(self, module: Module) -> tuple[list[int] | None, bool]:
        """The qubit of each wire, or None for the transpiler's choice; and whether they are known
        to need no routing."""
        source, device, settings = self._source, self._device, self._settings
        if settings.layout is not None:
            asked = placement.asked_placement(settings.layout, source, device)
            qubits = placement.completed(asked, module, device)
            return qubits, placement.misfit(qubits, module, device) is None
        if (meant := self._meant_placement()) is not None:
            qubits = placement.completed(meant, module, device)
            if (misfit := placement.misfit(qubits, module, device)) is None:
                self._report_translation()
                return qubits, True
            if source.physical:
                raise misfit
            if self._native_cqasm and settings.is_first("routing"):
                source.sources.report_loss(
                    f"{misfit.message}, so the program is routed onto other qubits; "
                    "layout= chooses them",
                    misfit._at,
                )
        # At level 0, Qiskit would take the first qubits however badly they fit.
        if device.coupling_map is not None and (
            settings.optimization_level == 0 or _joins_qubits_in_a_branch(module)
        ):
            return transpiling.chosen_qubits(module, device), False
        return None, False

    def _meant_placement(self) -> placement.Placement | None:
        """Where the program itself puts its wires, if it is to run as it stands."""
        source, as_it_stands = self._source, self._settings.optimization_level == 0
        by_line = placement.line_qubit_placement(source)
        if by_line and (as_it_stands or self._settings.line_qubits_are_physical):
            return by_line
        if as_it_stands or source.physical or self._native_cqasm:
            return {wire: wire for wire in range(source.num_qubits)}
        return None

    def _report_translation(self) -> None:
        if not self._native_cqasm or self._settings.optimization_level is not None:
            return
        # What has no position is not the author's, such as a change of basis for an observable.
        written = (each for each in walk(self._source.body) if each.at != NOWHERE)
        lacking = next(filter(self._is_lacking, written), None)
        if lacking is not None and self._settings.is_first("translation"):
            self._source.sources.report_loss(
                f"{self._device.name} does not have this instruction, so it is translated; the "
                "qubits stay as written, and optimization_level=0 accepts this",
                lacking.at,
            )

    def _is_lacking(self, instruction: object) -> bool:
        operations = self._device.operation_names
        if isinstance(instruction, Apply) and (gate := instruction.gate) is not GPHASE:
            return not isinstance(gate, StandardGate) or gate.name not in operations
        return isinstance(instruction, Reset) and "reset" not in operations

    def _needs_no_transpiler(self, module: Module) -> bool:
        """A device that speaks cQASM keeps the order of the statements, and Qiskit would not."""
        return self._conventions.speaks_cqasm and not any(map(self._is_lacking, module.body))

    def _transpiled(
        self, module: Module, level: int, qubits: Sequence[int] | None, merged: Sequence[Merged]
    ) -> Any:
        device, settings = self._device, self._settings
        if settings.optimization_level is not None or level == 0:
            return transpiling.transpiled(module, device, level, qubits)
        saved = sum(each.saved for each in merged)
        left = entanglers_in(module.body, device.operation_names) if saved else 1
        cancellations = transpiling.Cancellations(left / (left + saved))
        circuit = transpiling.transpiled(module, device, level, qubits, cancellations)
        transpiling.warn_of_optimising(module, cancellations.surviving, settings)
        return circuit


def _on_qubits(module: Module, qubits: Sequence[int]) -> Module:
    width = max(qubits, default=-1) + 1
    return replace(
        module,
        num_qubits=width,
        qubit_registers=(Register("q", range(width)),),
        body=remap_qubits(module.body, qubits),
        notes={},
    )


def _joins_qubits_in_a_branch(module: Module) -> bool:
    branches = [each for each in module.body if isinstance(each, If)]
    return any(isinstance(each, Apply) and each.qubits[1:] for each in walk(branches))


def _ends_of_wires(circuit: Any, count: int) -> tuple[list[int], list[int]]:
    """The physical qubit on which each wire starts, and the one on which it ends."""
    if (layout := circuit.layout) is None:
        return list(range(count)), list(range(count))
    return layout.initial_index_layout(filter_ancillas=True), layout.final_index_layout()


def _qubits_that_run(circuit: Any, first: Sequence[int]) -> tuple[int, ...]:
    """In the order of the wires that start on them. Those that only routing uses come last."""
    used = {
        qubit
        for each in circuit.data
        if each.name not in ("barrier", "delay")
        for qubit in each.qubits
    }
    active = {circuit.find_bit(qubit).index for qubit in used}
    return tuple([qubit for qubit in dict.fromkeys([*first, *sorted(active)]) if qubit in active])
