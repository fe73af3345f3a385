"""From a module to what one device runs. `compiler` takes it through these steps:

- `targets`: what is known of the device. `cqasm_spellings` prepares cQASM for one that speaks it.
- `lowering`: flat branches of gates, with `prints` stored and few `entanglers` for each gate.
- `delays` and `boxes`: timing on the device's grid. `registers`: names that services accept.
- `placement`: physical qubits that the caller or the author chose.
- `transpiling`: Qiskit's passes, or the caller's.

`text` turns the outcome back into a module, or into cQASM.
"""
