"""Random cQASM 3 over every gate, modifier and operand form."""

from hypothesis import strategies as st

QUBITS = ["a[0]", "a[1]", "a[2]", "single", "z[0]", "z[1]"]
HEADER = "version 3.0\nqubit[3] a\nqubit single\nqubit[2] z\n"
# No two qubits alike, and none real, so that a swapped operand or a lost phase shows.
LOPSIDED = "".join(f"U({0.4 + 0.3 * i}, {0.2 * i + 0.1}, 0.7) {q}\n" for i, q in enumerate(QUBITS))

ONE = "I H X Y Z S Sdag T Tdag X90 mX90 Y90 mY90 Z90 mZ90 Rx Ry Rz U Rn"
TWO = "CNOT CY CZ SWAP CV CR CRk ISWAP DCNOT ECR SqrtISWAP SqrtSWAP InvSqrtSWAP MS M"
THREE = "CCX CCNOT CSWAP"
ARITY = {name: i + 1 for i, names in enumerate((ONE, TWO, THREE)) for name in names.split()}
UNIT_AXES = ["1, 0, 0", "0, -1, 0", "0, 0, 1", "0.6, 0, -0.8", "2./7, -3./7, 6./7"]
OPERAND_LISTS = {
    1: ["a", "a[0:1]", "a[2, 0]", "z[1:1]", "a[1, 1]", "a[2, 0:1]", "(z)", "a[1 + 1]"],
    2: ["a[0:1], z", "z, a[2, 0]", "a[0, 1], a[1, 2]", "single, z[true]"],
    3: ["a[0:1], z, a[2, 2]", "z[1, 0], a[1:2], a[0, 0]"],
}

_numerals = st.floats(0.01, 9).map(lambda value: f"{value:.4f}")
angles = _numerals | st.tuples(
    st.sampled_from(["-{}", "pi / {}", "2 * {} - tau", "sin({}) ** 2", "{0} > 4 ? eu : {0}"]),
    _numerals,
).map(lambda pair: pair[0].format(pair[1]))


@st.composite
def gate_statements(draw, names=tuple(ARITY)):
    name = draw(st.sampled_from(names))
    arity, text = ARITY[name], name
    if name == "CRk":
        text += f"({draw(st.integers(-1, 6))})"
    elif name == "Rn":
        text += f"({draw(st.sampled_from(UNIT_AXES))}, {draw(angles)}, {draw(angles)})"
    elif count := {"Rx": 1, "Ry": 1, "Rz": 1, "CR": 1, "U": 3}.get(name):
        text += f"({', '.join(draw(angles) for _ in range(count))})"
    if arity == 1:
        # At an eigenvalue of -1 the reference's branch is a matter of rounding, so fractional
        # powers stand only where there is none.
        powers = ["pow(2).", "pow(-3).", "pow(0)."]
        if name not in ("H", "X", "Y", "Z") and draw(st.booleans()):
            text = draw(st.sampled_from(["pow(0.37).", "pow(-1.3).inv."])) + text
        text = "".join(draw(st.lists(st.sampled_from(["inv.", *powers]), max_size=2))) + text
        if draw(st.booleans()):
            arity, text = 2, "ctrl." + text
    singles = st.permutations(QUBITS).map(lambda qubits: ", ".join(qubits[:arity]))
    return f"{text} {draw(singles | st.sampled_from(OPERAND_LISTS[arity]))}"


def programs(names=tuple(ARITY), most=12):
    statements = st.lists(gate_statements(names), min_size=1, max_size=most)
    return statements.map(lambda lines: HEADER + LOPSIDED + "\n".join(lines))
