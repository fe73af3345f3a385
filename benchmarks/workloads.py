"""Random programs. A new seed gives new text, so no cache is warm from an earlier round."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterator, Mapping
from itertools import product
from typing import NamedTuple

QUBITS = 50


class FlatGate(NamedTuple):
    name: str
    angle: float | None
    qubits: list[int]


def flat_gates(count: int, seed: int) -> Iterator[FlatGate]:
    """Random h, x, rx, rz, cx and cz gates, no two angles alike."""
    chance = random.Random(seed)
    for _ in range(count):
        name = chance.choice(["h", "x", "rx", "rz", "cx", "cz"])
        angle = chance.uniform(-3.1, 3.1) if name[0] == "r" else None
        yield FlatGate(name, angle, chance.sample(range(QUBITS), 2 if name[0] == "c" else 1))


def _flat(header: str, spell: Callable[[str], str], end: str, count: int, seed: int) -> str:
    lines = [
        f"{spell(name)}{'' if angle is None else f'({angle:.15f})'} "
        + ", ".join(f"q[{qubit}]" for qubit in qubits)
        for name, angle, qubits in flat_gates(count, seed)
    ]
    return header + f"{end}\n".join([*lines, ""])


def flat_cqasm(count: int, seed: int) -> str:
    names = {"h": "H", "x": "X", "rx": "Rx", "rz": "Rz", "cx": "CNOT", "cz": "CZ"}
    return _flat(f"version 3.0\nqubit[{QUBITS}] q\n", names.__getitem__, "", count, seed)


def flat_qasm2(count: int, seed: int) -> str:
    return _flat(
        f'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[{QUBITS}];\n', str, ";", count, seed
    )


def flat_qasm3(count: int, seed: int) -> str:
    header = f'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[{QUBITS}] q;\n'
    return _flat(header, str, ";", count, seed)


def unlike_qasm2(count: int, seed: int) -> str:
    """The worst case for the statement cache: each angle has operators of its own."""
    spellings = random.Random(seed).sample(list(product("+-*/", repeat=6)), count)
    lines = [f"rx(1{'1'.join(operators)}1) q[0];" for operators in spellings]
    return "\n".join(["OPENQASM 2.0;", 'include "qelib1.inc";', "qreg q[1];", *lines])


def flat_cqasm1(count: int, seed: int) -> str:
    lines = [
        f"{name.replace('cx', 'cnot')} "
        + ", ".join([*(f"q[{q}]" for q in qubits), *([] if angle is None else [f"{angle:.15f}"])])
        for name, angle, qubits in flat_gates(count, seed)
    ]
    return "\n".join(["version 1.0", f"qubits {QUBITS}", *lines])


def flat_toy(count: int, seed: int) -> str:
    names = {"rx": "S", "rz": "T"}
    lines = [
        f"gate {names.get(name, name.upper())} => {', '.join(f'q[{q}]' for q in qubits)};"
        for name, _, qubits in flat_gates(count, seed)
    ]
    return "\n".join([f"register q = {QUBITS};", *lines])


def lambdaq_chain(count: int, seed: int) -> str:
    lines = ["main :: Bit", "main ="] + [f"  let q{i} = new 0 in" for i in range(QUBITS)]
    for name, angle, qubits in flat_gates(count, seed):
        first, last = f"q{qubits[0]}", f"q{qubits[-1]}"
        if name[0] == "c":
            gate = f"ctrl-gate {name[1].upper()} {last} with [{first} @1]"
            lines.append(f"  let ({first}, {last}) = {gate} in")
        else:
            number = "" if angle is None else f" {angle:.15f}"
            lines.append(f"  let {first} = gate {name.upper()}{number} {first} in")
    return "\n".join([*lines, "  measure q0"])


FLAT: Mapping[str, Callable[[int, int], str]] = {
    "cqasm": flat_cqasm,
    "cqasm1": flat_cqasm1,
    "qasm2": flat_qasm2,
    "qasm3": flat_qasm3,
    "toy": flat_toy,
    "lambdaq": lambdaq_chain,
}


def _filled(templates: list[str], count: int, seed: int) -> list[str]:
    chance = random.Random(seed)
    lines = []
    for number in range(count):
        a, b, c = chance.sample(range(QUBITS), 3)
        low = chance.randrange(QUBITS - 4)
        fields = {"a": a, "b": b, "c": c, "n": number, "k": chance.randrange(2, 9)}
        fields |= {f"s{i}": low + i for i in range(4)}
        lines.append(chance.choice(templates).format(f=f"{chance.uniform(0.1, 3):.9f}", **fields))
    return lines


def rich_cqasm(count: int, seed: int) -> str:
    """`count` statements with expressions, slices, modifiers and comments."""
    templates = [
        "Rx({f} * pi / {k} + sin({f})) q[{a}]",
        "Rz(-tau / 2 ** {k}) q[{a}] // step {n}",
        "H q[{s0}:{s2}]",
        "CNOT q[{s0}:{s1}], q[{s2}, {s3}]",
        "ctrl.Ry({f} / 2) q[{a}], q[{b}]",
        "inv.T q[{a}, {b}]",
        "pow({f}).Z q[{a}]",
        "CRk({k}) q[{a}], /* target {n} */ q[{b}]",
    ]
    return "\n".join(["version 3.0", f"qubit[{QUBITS}] q", *_filled(templates, count, seed)])


def rich_qasm3(count: int, seed: int) -> str:
    """`count` statements with definitions, loops and conditions, as Qiskit's importer allows."""
    header = f"""OPENQASM 3.0;
include "stdgates.inc";
gate entangle(t) a, b {{ h a; cx a, b; rz(t / 2) b; }}
gate majority a, b, c {{ cx c, b; cx c, a; ccx a, b, c; }}
qubit[{QUBITS}] q;
bit[{QUBITS}] c;
c = measure q;"""
    templates = [
        "entangle({f}) q[{a}], q[{b}];",
        "majority q[{a}], q[{b}], q[{c}];",
        "rx({f} * pi / {k}) q[{a}];",
        "ctrl @ ry({f}) q[{a}], q[{b}];",
        "c[{a}] = measure q[{b}];",
        "if (c[{a}]) {{ x q[{b}]; }}",
        "if (!c[{a}]) {{ h q[{b}]; }} else {{ rz({f}) q[{c}]; }}",
        "for int i in [1:{k}] {{ rz({f}) q[{a}]; cx q[{a}], q[{b}]; }}",
    ]
    return "\n".join([header, *_filled(templates, count, seed)])
