"""The nuqasm2 dictionary, and the way back from it."""

import json
import pickle
from datetime import datetime

import pytest
from qiskit.quantum_info import Operator

import qbridge
from qbridge import ASTType
from tests.support.corpus import CORPUS, corpus_files, needs_corpus

TEXT = """\
// first
OPENQASM 2.0; // the version
include "qelib1.inc";
qreg q[2]; creg c[2]; // two on a line

gate g(a, b) x, y {
  // inside
  rz((a + b)/2) y; barrier x, y;
}
opaque device(t) x;
g(pi/2,
  sin(1)) q[1], q [0];
if(c==1) rx(0.5) q[0];
if (c == 2) measure q[0] -> c[1];
reset q;
device(1) q;
// last"""


def own(entries):
    return [
        {k: v for k, v in each.items() if k != "filenum"} for each in entries if not each["filenum"]
    ]


def through_json(ast, field):
    return json.loads(json.dumps(ast, default=lambda member: getattr(member, field)))


@needs_corpus
def test_the_documented_example():
    ast = through_json(qbridge.qasm2_ast(CORPUS / "nuqasm2/ghzyyx.qasm", save_source=True), "name")
    expected = json.loads((CORPUS / "nuqasm2/ghzyyx.expected.json").read_text())
    assert ast.pop("t_sect")["filepaths"][1] == str(CORPUS / "nuqasm2/qelib1.inc")
    assert ast == expected
    assert qbridge.to_qiskit(expected) == qbridge.from_qasm2(CORPUS / "nuqasm2/ghzyyx.qasm")


def test_every_kind_of_entry():
    ast = qbridge.qasm2_ast(TEXT, save_source=True)
    condition = {"type": ASTType.CTL_2, "ctl": "if", "expression_op": "=="}
    assert own(ast["c_sect"]) == [
        {"linenum": 0, "type": ASTType.COMMENT, "source": "// first"},
        {"linenum": 1, "type": ASTType.DECLARATION_QASM_2_0, "source": "OPENQASM 2.0;",
         "eol_comment": "// the version"},
        {"linenum": 2, "type": ASTType.INCLUDE, "source": 'include "qelib1.inc";',
         "include": "qelib1.inc"},
        {"linenum": 3, "type": ASTType.QREG, "source": "qreg q[2];", "qreg_name": "q",
         "qreg_num": "2"},
        {"linenum": 3, "type": ASTType.CREG, "source": "creg c[2];", "creg_name": "c",
         "creg_num": "2", "eol_comment": "// two on a line"},
        {"linenum": 10, "type": ASTType.OP, "source": "g(pi/2,sin(1)) q[1],q [0];", "op": "g",
         "param_list": ["pi/2", "sin(1)"], "reg_list": ["q[1]", "q[0]"]},
        {"linenum": 12, **condition, "source": "if(c==1) rx(0.5) q[0];", "op": "rx",
         "expression_param_list": ["c", "1"], "param_list": ["0.5"], "reg_list": ["q[0]"]},
        {"linenum": 13, **condition, "source": "if (c == 2) measure q[0] -> c[1];", "op": "measure",
         "expression_param_list": ["c", "2"], "param_list": None, "reg_list": ["q[0]", "c[1]"]},
        {"linenum": 14, "type": ASTType.OP, "source": "reset q;", "op": "reset",
         "param_list": None, "reg_list": ["q"]},
        {"linenum": 15, "type": ASTType.OP, "source": "device(1) q;", "op": "device",
         "param_list": ["1"], "reg_list": ["q"]},
        {"linenum": 16, "type": ASTType.COMMENT, "source": "// last"},
    ]  # fmt: skip
    assert own(ast["g_sect"]) == [
        {"linenum": 5, "gate_name": "g(a,b)", "gate_param_list": ["x", "y"],
         "source": "gate g(a,b) x,y { // inside rz((a + b)/2) y; barrier x,y; }",
         "gate_ops_raw_list": ["rz((a + b)/2) y;", "barrier x,y;"],
         "gate_ops_list": [{"op": "rz", "op_param_list": ["(a + b)/2"], "op_reg_list": ["y"]},
                           {"op": "barrier", "op_param_list": None, "op_reg_list": ["x", "y"]}]},
        {"linenum": 9, "gate_name": "device(t)", "gate_param_list": ["x"], "opaque": True,
         "source": "opaque device(t) x;", "gate_ops_raw_list": [], "gate_ops_list": []},
    ]  # fmt: skip
    assert ast["s_sect"][0] == {"filenum": 0, "source": [line.strip() for line in TEXT.split("\n")]}


def test_without_a_local_library_qiskits_is_shown_and_no_source_is_kept():
    ast = qbridge.qasm2_ast(TEXT)
    unit = ast["t_sect"]
    assert "qiskit" in unit["filepaths"][1] and unit["filepaths"][1].endswith("qelib1.inc")
    assert datetime.fromisoformat(unit["datetime_start"]) <= datetime.fromisoformat(
        unit["datetime_finish"]
    )
    assert "c4x" in [gate["gate_name"] for gate in ast["g_sect"]]
    assert ast["s_sect"] == [] and {e["source"] for e in ast["c_sect"] + ast["g_sect"]} == {None}
    assert pickle.loads(pickle.dumps(ast)) == ast


@pytest.mark.parametrize("field", [None, "name", "value"])
def test_a_dictionary_is_a_circuit(field):
    ast = qbridge.qasm2_ast(TEXT)
    program = qbridge.to_program(through_json(ast, field) if field else ast)
    assert qbridge.dumps(program, "qasm2") == qbridge.dumps(TEXT, "qasm2")


@pytest.mark.parametrize("path", corpus_files("openqasm2/*_n[45].qasm"))
def test_the_corpus_comes_back_from_its_dictionary(path):
    text = path.read_text(encoding="utf-8")
    if path.name.startswith("vqe_uccsd"):
        with pytest.raises(qbridge.SourceError, match="'q'"):
            qbridge.to_program(qbridge.qasm2_ast(text))
    else:
        assert qbridge.dumps(qbridge.qasm2_ast(text), "qasm2") == qbridge.dumps(text, "qasm2")


def test_includes_are_followed_and_not_needed_again(tmp_path):
    library = tmp_path / "mine.inc"
    library.write_text("// mine\ngate flip a { U(pi, 0, pi) a; }\nflip q[1];")
    ast = qbridge.qasm2_ast('qreg q[2];\ninclude "mine.inc";\nflip q[0];', include_path=tmp_path)
    assert ast["t_sect"]["filepaths"] == ["<text>", str(library)]
    places = [(each["filenum"], each["linenum"]) for each in ast["c_sect"] + ast["g_sect"]]
    assert places == [(0, 0), (0, 1), (1, 0), (1, 2), (0, 2), (1, 1)]
    library.unlink()
    assert Operator(qbridge.to_qiskit(ast)) == Operator.from_label("XX")


def test_a_library_gate_that_is_used_and_then_redefined_keeps_both_meanings():
    ast = qbridge.qasm2_ast('include "qelib1.inc"; qreg q[2]; x q[0]; gate x a { z a; } x q[1];')
    assert Operator(qbridge.to_qiskit(ast)) == Operator.from_label("ZX")


def test_syntax_errors_are_located():
    with pytest.raises(qbridge.ParseError) as raised:
        qbridge.qasm2_ast("qreg q[1];\nh q[;\ngate g a { reset a; }")
    assert [error.line for error in raised.value.errors] == [2, 3]


@pytest.mark.parametrize(
    "ast",
    [
        {"c_sect": None},
        {"c_sect": [3]},
        {"c_sect": [{}]},
        {"c_sect": [{"type": ["OP"]}]},
        {"c_sect": [{"type": "UNKNOWN"}]},
        {"c_sect": [{"type": 3000}]},
        {"c_sect": [{"type": "QREG", "qreg_name": "q"}]},
        {"c_sect": [{"type": "OP", "op": "x", "reg_list": "q"}]},
        {"c_sect": [{"type": "OP", "op": "qreg r[1]; reset", "reg_list": ["r"]}]},
        {"c_sect": [{"type": "OP", "op": "// x", "reg_list": ["q"]}]},
        {"c_sect": [{"type": "CTL_2", "expression_op": "<", "expression_param_list": ["c", "1"]}]},
        {"c_sect": [], "g_sect": [{"gate_name": "g", "gate_param_list": ["a"], "filenum": []}]},
    ],
)
def test_a_malformed_dictionary_is_a_source_error(ast):
    with pytest.raises(qbridge.SourceError, match="the AST"):
        qbridge.to_program(ast)
