// A GHZ state: the three bits are all 0 or all 1.
OPENQASM 2.0;
include "qelib1.inc";

gate ghz a, b, c {
  h a;
  cx a, b;
  cx b, c;
}

qreg q[3];
creg c[3];

ghz q[0], q[1], q[2];
measure q -> c;
