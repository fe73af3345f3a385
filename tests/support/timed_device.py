"""A line of four qubits with round times, and a scheduler that shares no code with qbridge."""

from qiskit.circuit import BoxOp, Delay, IfElseOp, Instruction, Measure, Parameter, Reset
from qiskit.circuit.library import CXGate, RZGate, SXGate, XGate
from qiskit.providers import BackendV2, Options
from qiskit.transpiler import InstructionProperties, Target

DT = 1e-9
ONE_QUBIT_GATE = 32
TIMES = {"x": ONE_QUBIT_GATE, "sx": ONE_QUBIT_GATE, "rz": 0, "cx": 320, "barrier": 0}
_READOUT = 800


class _Device(BackendV2):
    target = max_circuits = None

    @classmethod
    def _default_options(cls):
        return Options()

    def run(self, circuits, **options):
        raise NotImplementedError


def timed_device(*extras):
    """`extras` may be "box", "measure_2" and "reset_2"."""
    target = Target(num_qubits=4, dt=DT, pulse_alignment=8, acquire_alignment=8)
    own = [Instruction(name, 1, name.count("measure"), []) for name in extras if name != "box"]
    gates = [XGate(), SXGate(), RZGate(Parameter("a")), CXGate(), Measure(), Reset(), *own]
    pairs = [pair for i in range(3) for pair in ((i, i + 1), (i + 1, i))]
    for gate in gates:
        properties = InstructionProperties(TIMES.get(gate.name, _READOUT) * DT)
        places = pairs if gate.num_qubits == 2 else [(i,) for i in range(4)]
        target.add_instruction(gate, dict.fromkeys(places, properties))
    target.add_instruction(Delay(Parameter("t")), {(i,): None for i in range(4)})
    target.add_instruction(IfElseOp, name="if_else")
    if "box" in extras:
        target.add_instruction(BoxOp, name="box")
    device = _Device(name="the line")
    device.target = target
    return device


def start_times(circuit):
    """Each instruction's name and its earliest start, in dt."""
    free, starts = dict.fromkeys(circuit.qubits, 0), []
    for step in circuit.data:
        start = max(free[qubit] for qubit in step.qubits)
        time = step.params[0] if step.name == "delay" else TIMES.get(step.name, _READOUT)
        free |= dict.fromkeys(step.qubits, start + time)
        starts.append((step.name, start))
    return starts
