// Tries until a measurement gives 1, four times at most, and gives the number of tries.
OPENQASM 3.1;
include "stdgates.inc";

qubit q;
bit success;
output uint[3] tries;

while (!success && tries < 4) {
    reset q;
    h q;
    success = measure q;
    tries += 1;
}
