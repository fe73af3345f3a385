"""The choice among Aer's exact methods, and the refusal of a job that none can hold."""

from __future__ import annotations

from qbridge.execution.simulators import memory
from qbridge.execution.simulators.aer.lowering import runs_under
from qbridge.execution.simulators.analysis.entanglement import bond_bits, state_bytes
from qbridge.execution.simulators.analysis.profile import Profile
from qbridge.ir.instructions import Assign, Block, Noise, Print, While

MPS = "matrix_product_state"

# Past this width a statevector is slow, and a state with bonds this small is not.
_WIDE = 24
_SMALL_BOND_BITS = 3
# Below this width, copying a state for each branch costs what simulating each shot does.
_BRANCHING_PAYS_FROM = 8


def general_method(body: Block, profile: Profile, shots: int, available: int, noisy: bool) -> str:
    """For a circuit that is not Clifford."""
    width = len(profile.qubits)
    if (
        noisy
        and profile.sampled
        and Print not in profile.kinds
        and shots > 1 << width
        and all(map(runs_under("density_matrix"), profile.gates))
        and memory.fits(bytes_needed("density_matrix", width), available)
    ):
        return "density_matrix"
    vector_fits = memory.fits(bytes_needed("statevector", width), available)
    if vector_fits and width <= _WIDE:
        return "statevector"
    bonds = bond_bits(body, profile.qubits)
    if max(bonds, default=0) <= _SMALL_BOND_BITS:
        return MPS
    if not vector_fits and memory.fits(state_bytes(bonds), available):
        return MPS
    memory.require(
        bytes_needed("statevector", width),
        available,
        f"a statevector of {width:,} qubits",
        f"a matrix product state may need {memory.spelled(state_bytes(bonds))}; "
        f"if the circuit entangles little, try method='{MPS}'",
    )
    return "statevector"


def bytes_needed(method: str, width: int) -> int:
    """0 where the width does not tell."""
    if method == "stabilizer":
        return width * width // 2
    return {"statevector": 16 << width, "density_matrix": 16 << 2 * width}.get(method, 0)


def branching_pays(profile: Profile, method: str, available: int, noisy: bool) -> bool:
    """Whether shots should share a state until they differ. With a store, that crashes Aer."""
    width = len(profile.qubits)
    return (
        method == "statevector"
        and not profile.sampled
        and not noisy
        and profile.kinds.isdisjoint({Assign, Print, While, Noise})
        and width >= _BRANCHING_PAYS_FROM
        and memory.fits(4 * bytes_needed(method, width), available)
    )
