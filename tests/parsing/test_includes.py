import pytest

import qbridge

pytestmark = pytest.mark.parametrize("version", ["2.0", "3.0"])
GATE = "gate flip a { U(pi, 0, pi) a; }\n"


def including(version, name):
    return f'OPENQASM {version};\ninclude "{name}";\nqreg q[1];\nflip q[0];\n'


@pytest.fixture
def project(tmp_path):
    (tmp_path / "project" / "lib").mkdir(parents=True)
    (tmp_path / "project" / "lib" / "own.inc").write_text(GATE)
    (tmp_path / "outside.inc").write_text(GATE)
    (tmp_path / "project" / "link.inc").symlink_to(tmp_path / "outside.inc")
    (tmp_path / "project" / "up").symlink_to(tmp_path)
    return tmp_path / "project"


@pytest.mark.parametrize("name", ["lib/own.inc", "lib/../lib/own.inc"])
def test_a_file_includes_from_below_its_folder(version, project, name):
    (project / "main.qasm").write_text(including(version, name))
    assert len(qbridge.to_qiskit(project / "main.qasm").data) == 1


@pytest.mark.parametrize("name", ["../outside.inc", "link.inc", "up/outside.inc", "{}/outside.inc"])
def test_other_folders_need_the_include_path(version, project, name):
    (project / "main.qasm").write_text(including(version, name.format(project.parent)))
    with pytest.raises(
        qbridge.SourceError, match=r"outside the allowed(.|\n)*include_path"
    ) as caught:
        qbridge.load(project / "main.qasm")
    assert caught.value.line == 2
    assert qbridge.load(project / "main.qasm", include_path=[project.parent]).num_qubits == 1


def test_text_includes_only_from_the_include_path(version, project, monkeypatch):
    monkeypatch.chdir(project / "lib")
    with pytest.raises(qbridge.SourceError, match="include_path"):
        qbridge.loads(including(version, "own.inc"))
    assert qbridge.loads(including(version, "own.inc"), include_path=".").num_qubits == 1


def test_a_fault_in_an_include_names_that_file(version, project):
    (project / "bad.inc").write_text("\n" + GATE + "nonsense q;\n")
    (project / "main.qasm").write_text(including(version, "bad.inc"))
    with pytest.raises(qbridge.SourceError) as caught:
        qbridge.load(project / "main.qasm")
    assert (caught.value.file, caught.value.line) == (str(project / "bad.inc"), 3)


def test_a_cycle_is_an_error(version, project):
    (project / "a.inc").write_text('include "b.inc";')
    (project / "b.inc").write_text('include "a.inc";')
    (project / "main.qasm").write_text(including(version, "a.inc"))
    with pytest.raises(qbridge.SourceError, match="cycle"):
        qbridge.load(project / "main.qasm")


def test_include_depth(version, project):
    for level in range(40):
        (project / f"{level}.inc").write_text(f'include "{level + 1}.inc";')
    (project / "40.inc").write_text(GATE)
    (project / "main.qasm").write_text(including(version, "0.inc"))
    with pytest.raises(qbridge.LimitError, match="include_depth"):
        qbridge.load(project / "main.qasm")
    assert qbridge.load(project / "main.qasm", limits={"include_depth": 41}).num_qubits == 1


def test_includes_that_double_are_stopped(version, project):
    for level in range(30):
        (project / f"{level}.inc").write_text(f'include "{level + 1}.inc";' * 2)
    (project / "30.inc").write_text("// nothing")
    (project / "main.qasm").write_text(including(version, "0.inc"))
    with pytest.raises(qbridge.LimitError, match="steps"):
        qbridge.load(project / "main.qasm")
