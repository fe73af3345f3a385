"""Programs past each limit, and deep ones below them. Run as a child, it tries them all.

The child's memory and CPU time are capped, so a program that is expanded before it is
counted kills it. It prints a line of JSON for each program.
"""

import json
import resource
import sys
import warnings

import qbridge

MEMORY_CAP = 2_000_000_000
CPU_SECONDS_CAP = 240

CQASM = "version 3\nqubit[2] q\n"
CQASM1 = "version 1.2\nqubits 2\n"
QASM2 = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\ncreg c[2];\n'
QASM3 = 'OPENQASM 3;\ninclude "stdgates.inc";\nqubit[2] q;\nbit[2] c;\n'
TOY = "register q = 2;\n"
LAMBDAQ = "main :: Bit\nmain = "


def wrapped(inner, depth, opening="(", closing=")"):
    return opening * depth + inner + closing * depth


def doubling(first, next_one):
    return first + "".join(
        next_one.replace("NEW", f"g{i + 1}").replace("OLD", f"g{i}") for i in range(60)
    )


def qasm_doubling(header):
    return header + doubling("gate g0 a { t a; }\n", "gate NEW a { OLD a; OLD a; }\n") + "g60 q[0];"


def past_the_limits():
    """By name: the text, and the limits of which the error must name one."""
    deep, huge = 50_000, 10**11
    long_sum = "1+" * 2_000_000 + "1"
    counted = "instructions steps"
    return {
        "cqasm qubits": (f"version 3\nqubit[{huge}] q", "qubits"),
        "cqasm1 qubits": (f"version 1.0\nqubits {huge}", "qubits"),
        "qasm2 qubits": (f"{QASM2}qreg r[{huge}];", "qubits"),
        "qasm3 qubits": (f"{QASM3}qubit[10**11] r;", "qubits"),
        "qasm3 hardware qubit": (f'OPENQASM 3;\ninclude "stdgates.inc";\nx ${huge};', "qubits"),
        "toy qubits": (f"register r = {huge};", "qubits"),
        "cqasm bits": (f"version 3\nbit[{huge}] b", "bits"),
        "qasm2 bits": (f"{QASM2}creg d[{huge}];", "bits"),
        "qasm3 bits": (f"{QASM3}bit[{huge}] d;", "bits"),
        "qasm3 array": (f"{QASM3}array[int, 1000000, 1000000] a;", "bits steps"),
        "lambdaq tuple": (
            f"main :: Qbit ** {huge} -> Qbit ** {huge}\nmain q = q",
            "qubits bits steps",
        ),
        "cqasm parentheses": (f"{CQASM}Rx({wrapped('1', deep)}) q", "nesting"),
        "cqasm1 parentheses": (f"{CQASM1}rx q[0], {wrapped('1', deep)}", "nesting"),
        "qasm2 parentheses": (f"{QASM2}rx({wrapped('1', deep)}) q;", "nesting"),
        "qasm3 parentheses": (f"{QASM3}rx({wrapped('1', deep)}) q;", "nesting"),
        "toy parentheses": (
            f"define gate G as matrix {{ [{wrapped('1', deep)}, 0; 0, 1] }};",
            "nesting",
        ),
        "lambdaq parentheses": (LAMBDAQ + wrapped("0", deep), "nesting"),
        "cqasm1 blocks": (CQASM1 + wrapped("x q[0]", deep, "if (b[0]) {", "}"), "nesting"),
        "qasm3 blocks": (QASM3 + wrapped("x q;", deep, "if (c[0]) {", "}"), "nesting"),
        "toy blocks": (TOY + wrapped("gate X => q;", deep, "repeat 1 {", "}"), "nesting"),
        "qasm3 tower": (f"{QASM3}rx(9**9**9**9) q;", "integer_bits"),
        "qasm3 shift": (f"{QASM3}rx(1 << {huge}) q;", "integer_bits"),
        "qasm3 wide integer": (f"{QASM3}int[{huge}] i = -1;", "integer_bits"),
        "toy long numeral": (f"{TOY}repeat {'9' * 10**6} {{ gate X => q; }}", "integer_bits"),
        "qasm2 doubling gates": (qasm_doubling(QASM2), counted),
        "qasm3 doubling gates": (qasm_doubling(QASM3), counted),
        "toy doubling gates": (
            TOY
            + doubling(
                "define gate g0 for p { gate T => p; };\n",
                "define gate NEW for p { gate OLD => p; gate OLD => p; };\n",
            )
            + "gate g60 => q[0];",
            counted,
        ),
        "lambdaq doubling functions": (
            doubling(
                "g0 :: Qbit -> Qbit\ng0 q = gate T q\n",
                "NEW :: Qbit -> Qbit\nNEW q = OLD (OLD q)\n",
            )
            + f"{LAMBDAQ}measure (g60 (new 0))",
            counted,
        ),
        "toy repeats": (TOY + wrapped("gate T => q;", 3, "repeat 1000000 {", "}"), counted),
        "qasm3 loops": (
            QASM3 + "for int i in [1:1000000] for int j in [1:1000000] t q;",
            counted,
        ),
        "cqasm1 repeats": (f"{CQASM1}.again({huge})\nt q[0]", counted),
        "cqasm broadcast": ("version 3\nqubit[99999] q\nH q[" + "0:99998," * 1000 + "0]", counted),
        "qasm3 wide barriers": (f"{QASM3}qubit[99998] r;" + "barrier r;" * 1000, counted),
        "qasm3 bare barriers": (f"{QASM3}qubit[99998] r;" + "barrier;" * 1000, counted),
        "qasm2 long name": (f"{QASM2}qreg {'r' * 50_000}[99998];", counted),
        "qasm2 wide tests": (f"{QASM2}qreg r[9999]; creg d[999998]; if (d == 1) x r;", counted),
        "cqasm1 repeated barrier": ("version 1.0\nqubits 99999\n.again(9999)\nbarrier q", counted),
        "qasm3 endless loop": (f"{QASM3}int i = 0; while (i >= 0) {{ i = 1 - i; }}", "steps"),
        "cqasm1 endless loop": (f"{CQASM1}var i: int\nwhile (i >= 0) {{ set i = 1 - i }}", "steps"),
        "qasm3 recursion": (
            f"{QASM3}def f(int n) -> int {{ return f(n + 1); }}\nrx(f(0)) q;",
            "nesting steps",
        ),
        "lambdaq recursion": (
            f"f :: (Bit -> Bit) -> Bit\nf g = f (\\b -> g b)\n{LAMBDAQ}f (\\b -> b)",
            "nesting steps",
        ),
        "cqasm long line": (f"{CQASM}Rx({long_sum}) q", "statement_size"),
        "cqasm1 long line": (f"{CQASM1}rx q[0], {long_sum}", "statement_size"),
        "qasm2 long line": (f"{QASM2}rx({long_sum}) q;", "statement_size"),
        "qasm3 long line": (f"{QASM3}rx({long_sum}) q;", "statement_size"),
        "toy long line": (f"define gate G as matrix {{ [{long_sum}] }};", "statement_size"),
        "lambdaq long line": (LAMBDAQ + "(" + "0," * 2_000_000 + "0)", "statement_size"),
    }


def wrong_and_large():
    """By name: the text, and words that the error must hold."""
    filler = "some words ; and { more\n" * 400_000
    return {
        "cqasm open comment": (f"{CQASM}/* {filler}", "never"),
        "cqasm1 open comment": (f"{CQASM1}/* {filler}", "never"),
        "qasm3 open comment": (f"{QASM3}/* {filler}", "never"),
        "lambdaq open comment": (f"{LAMBDAQ}0\n{{- {filler}", "never"),
        "lambdaq endless recursion": (f"f :: Bit -> Bit\nf b = f b\n{LAMBDAQ}f 0", "never ends"),
        "cqasm many open comments": (CQASM + "/* " * 1_000_000, "never"),
        "cqasm tower": (f"{CQASM}Rx(9**9**9**9) q", "finite"),
        "qasm2 tower": (f"{QASM2}rx(9^9^9^9) q;", "finite"),
        "cqasm huge power": (f"{CQASM}pow(1.0e300).Rn(1, 2, 3, 4, 5) q", "above 16,777,216"),
        "qasm3 huge power": (f"{QASM3}gate g a {{ t a; h a; }}\npow(10**30) @ g q[0];", ""),
        "cqasm long name": (CQASM + "x" * 10**7 + " q", "unknown gate"),
        "cqasm only faults": (CQASM + "X q[2]\n" * 10**6, "out of range"),
    }


def below_the_limits():
    """By name: a text that flips its first qubit, however deep it is."""
    tiny = "+".join(["0.0003141592653589793"] * 10_000)
    ones = "+".join(["0.0001"] * 10_000)
    qasm3_arms = "".join(f"else if (w == {i}) {{ z q[0]; }}\n" for i in range(2, 1001))
    cqasm1_arms = "".join(f"else if (n == {i}) {{ z q[0] }} " for i in range(2, 1001))
    return {
        "cqasm sum": f"{CQASM}Rx({tiny}) q[0]",
        "cqasm1 sum": f"{CQASM1}rx q[0], {tiny}",
        "qasm2 sum": f"{QASM2}rx({tiny}) q[0];\nmeasure q -> c;",
        "qasm3 sum": f"{QASM3}rx({tiny}) q[0];\nc = measure q;",
        "toy sum": f"{TOY}define gate G as matrix {{ [0, {ones}; 1, 0] }};\ngate G => q[0];",
        "cqasm parentheses": f"{CQASM}Rx({wrapped('pi', 150)}) q[0]",
        "cqasm long comment": f"{CQASM}X q[0] // {'word ' * 10**6}\n/* {'word ' * 10**6} */",
        "cqasm many statements on a line": CQASM + "X q[0]; " * 2001,
        "qasm3 else-ifs": f"{QASM3}qubit[10] r; bit[10] w = measure r;\nif (w == 1) {{ z q[0]; }}\n"
        f"{qasm3_arms}else {{ x q[0]; }}\nc = measure q;",
        "cqasm1 else-ifs": f"{CQASM1}var n: int\nif (n == 1) {{ z q[0] }} {cqasm1_arms}"
        "else { x q[0] }",
        "lambdaq else-ifs": f"{LAMBDAQ}let b = measure (new 0) in "
        + "if b then 0 else " * 1000
        + "1",
        "qasm3 blocks": f"{QASM3}c[1] = measure q[1];\n"
        + wrapped("x q[0];", 100, "if (!c[1]) {", "}")
        + "c[0] = measure q[0];",
        "cqasm1 blocks": f"{CQASM1}measure q[1]\n"
        + wrapped("x q[0]", 100, "if (!b[1]) {", "}")
        + "\nmeasure q[0]",
        "toy blocks": f"{TOY}measure q => c;\n"
        + wrapped("gate X => q[0];", 50, "repeat 1 { if c == 0 {", "} }")
        + "measure q => c;",
    }


CASES = {"past": past_the_limits, "wrong": wrong_and_large}


def _try(text, language):
    try:
        # cQASM 3 has no definitions and no loops, so everything is expanded.
        qbridge.to_cqasm(qbridge.loads(text, language))
    except qbridge.QBridgeError as error:
        return {"error": type(error).__name__, "message": str(error), "line": error.line}
    return {"error": None}


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_CAP, MEMORY_CAP))
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS_CAP, CPU_SECONDS_CAP))
    warnings.simplefilter("ignore")
    for name, (text, _) in CASES[sys.argv[1]]().items():
        outcome = _try(text, name.split()[0])
        seconds = resource.getrusage(resource.RUSAGE_SELF).ru_utime
        print(json.dumps({"name": name, "cpu_so_far": round(seconds, 1), **outcome}), flush=True)
