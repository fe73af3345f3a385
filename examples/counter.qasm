// Tosses one qubit three times, and gives the number of heads.
OPENQASM 3.1;
include "stdgates.inc";

qubit coin;
output uint[2] heads;

for int toss in [1:3] {
    reset coin;
    h coin;
    bit side = measure coin;
    heads += side;
}
