"""Running programs on simulators and devices: their results, jobs and expectation values.

A call's keywords become `settings`, and its circuit and `parameters` a `sweep`. `runner` or `jobs`
hands that to one of the `backends`, in `simulators/` or `devices/`, which share one `interface`.
`shots/` turns the bits that come back into a `result`.
"""
