"""From what callers pass (a circuit in any form, `inputs=` and `gates=`) to the IR."""
