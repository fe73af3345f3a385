"""Every language reads a file as people save it just as it reads a clean one."""

import textwrap

import pytest

import qbridge

# Each has a comment, a minus sign, a lopsided gate and a measurement, then a faulty line.
PROGRAMS = {
    "cqasm": (
        ".cq",
        "version 3.0\n// NOTE\nqubit[2] q\nbit b\nRy(-0.5) q[1]\nb = measure q[1]\n",
        "X q[7]",
    ),
    "cqasm1": (".cq", "version 1.0\n# NOTE\nqubits 2\nry q[1], -0.5\nmeasure q[1]\n", "x q[7]"),
    "qasm2": (
        ".qasm",
        'OPENQASM 2.0;\n// NOTE\ninclude "qelib1.inc";\nqreg q[2];\ncreg c[1];\n'
        "ry(-0.5) q[1];\nmeasure q[1] -> c[0];\n",
        "x q[7];",
    ),
    "qasm3": (
        ".qasm",
        '// NOTE\ninclude "stdgates.inc";\nqubit[2] q;\nbit c;\n'
        "ry(-0.5) q[1];\nc = measure q[1];\n",
        "x q[7];",
    ),
    "toy": (
        ".toy",
        "# NOTE\nregister q = 2;\ndefine gate G as matrix { [0.6, -0.8; 0.8, 0.6] };\n"
        "gate G => q[1];\nmeasure q[1] => c;\n",
        "gate X => q[7];",
    ),
    "lambdaq": (
        ".lq",
        "-- NOTE\nturn :: Qbit -> Qbit\nturn q =\n  gate RY -0.5 q\nmain :: Bit\n"
        "main = measure (turn (new 0))\n",
        "other :: Bit\nother = unknown",
    ),
}

PASTED = {
    "indented": lambda text: textwrap.indent(text, "        "),
    "indented with tabs": lambda text: textwrap.indent(text, "\t"),
    "tabs": lambda text: text.replace(" ", "\t"),
    "trailing spaces": lambda text: text.replace("\n", "  \n"),
    "no final newline": str.rstrip,
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "byte-order mark": lambda text: "\ufeff" + text,
    "no-break spaces": lambda text: text.replace(" ", "\xa0"),
    "zero-width spaces": lambda text: text.replace("ea", "e\u200ba").replace("\n", "\n\u200b"),
    "typographic minus": lambda text: text.replace("-0", "\u22120"),
    "curly quotes": lambda text: text.replace(' "', " “").replace('";', "”;"),
}
SAVED = {
    **{name: lambda text, edit=edit: edit(text).encode() for name, edit in PASTED.items()},
    **{
        encoding: lambda text, encoding=encoding: text.replace("NOTE", "café").encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    **{
        f"{order}, long comment": lambda text, order=order: text.replace(
            "NOTE", "кубит量子一" * 99
        ).encode(order)
        for order in ("utf-16-le", "utf-16-be")
    },
    "cp1251": lambda text: text.replace("NOTE", "кубит").encode("cp1251"),
    "shift-jis": lambda text: text.replace("NOTE", "量子ビット表").encode("shift-jis"),
    "UTF-16 and CRLF": lambda text: ("\ufeff" + text.replace("\n", "\r\n")).encode("utf-16-be"),
}
every_language = pytest.mark.parametrize("language", PROGRAMS)


def meaning(circuit):
    return qbridge.dumps(circuit, "qasm3")


@every_language
@pytest.mark.parametrize("form", PASTED)
def test_pasted_text(language, form):
    _, text, _ = PROGRAMS[language]
    assert meaning(PASTED[form](text)) == meaning(text)


@every_language
@pytest.mark.parametrize("form", SAVED)
def test_saved_file(language, form, tmp_path):
    extension, text, faulty = PROGRAMS[language]
    path = tmp_path / f"program{extension}"
    path.write_bytes(SAVED[form](text))
    assert meaning(path) == meaning(text)

    with pytest.raises(qbridge.SourceError) as clean:
        qbridge.loads(text + faulty)
    path.write_bytes(SAVED[form](text + faulty))
    with pytest.raises(qbridge.SourceError) as messy:
        qbridge.load(path)
    shift = {"indented": 8, "indented with tabs": 1, "zero-width spaces": 1}.get(form, 0)
    assert (messy.value.line, messy.value.column) == (clean.value.line, clean.value.column + shift)


@every_language
@pytest.mark.parametrize(
    "name", ["A.{upper}", "a.txt", "a.qasm", "a.cq", "a", "my café/a b{lower}"]
)
def test_any_file_name(language, name, tmp_path):
    extension, text, _ = PROGRAMS[language]
    path = tmp_path / name.format(upper=extension[1:].upper(), lower=extension)
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    assert meaning(path) == meaning(text)


@every_language
@pytest.mark.parametrize(
    ("data", "cause"),
    [(b"", "empty"), (b" \r\n", "empty"), (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary")],
)
def test_no_text_at_all(language, data, cause, tmp_path):
    path = tmp_path / f"a{PROGRAMS[language][0]}"
    path.write_bytes(data)
    with pytest.raises(qbridge.ParseError, match=cause) as caught:
        qbridge.load(path, language)
    assert caught.value.file == str(path)


@every_language
def test_a_decimal_comma_is_named(language):
    _, text, _ = PROGRAMS[language]
    with pytest.raises(qbridge.SourceError, match="decimal comma"):
        qbridge.loads(text.replace("-0.", "-0,"))


@pytest.mark.parametrize(
    ("language", "right", "wrong"),
    [("cqasm", "Ry", "RY"), ("qasm2", "ry", "RY"), ("qasm3", "ry", "RY"), ("lambdaq", "RY", "ry")],
)
def test_a_gate_in_the_wrong_case_is_named(language, right, wrong):
    _, text, _ = PROGRAMS[language]
    with pytest.raises(qbridge.SourceError, match=f"case.*'{right}'"):
        qbridge.loads(text.replace(right, wrong))


@every_language
def test_several_faults_come_in_one_pass(language):
    _, text, faulty = PROGRAMS[language]
    with pytest.raises(qbridge.SourceError) as caught:
        qbridge.loads(f"{text}{faulty}\n{faulty.replace('other', 'third').replace('unk', 'k')}")
    assert len({error.line for error in caught.value.errors}) == 2
