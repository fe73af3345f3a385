// A circuit with two inputs. They stay symbols until it is run, or bound in Qiskit or Cirq.
OPENQASM 3.1;
include "stdgates.inc";

input float theta;
input float phi;

gate entangle(t) a, b {
    cx a, b;
    rz(t) b;
    cx a, b;
}

const int n = 3;
qubit[n] q;

ry(theta) q;
for int i in [0:n - 2] {
    entangle(2 * phi) q[i], q[i + 1];
}
ry(-theta) q;
bit[n] c = measure q;
