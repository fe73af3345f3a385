// The three-qubit bit-flip code. A subroutine measures the syndrome, and a switch undoes the
// error, so `data` is always 111.
OPENQASM 3.1;
include "stdgates.inc";

def parities(qubit[3] block, qubit[2] probes) -> bit[2] {
    for int i in [0:1] {
        cx block[i], probes[i];
        cx block[i + 1], probes[i];
    }
    return measure probes;
}

qubit[3] q;
qubit[2] ancillas;

x q[0];
cx q[0], q[1:2];
rx(pi / 3) q[1];  // The error: this qubit flips one time in four.

bit[2] syndrome = parities(q, ancillas);
switch (uint[2](syndrome)) {
    case 0b01 { x q[0]; }
    case 0b11 { x q[1]; }
    case 0b10 { x q[2]; }
}
bit[3] data = measure q;
