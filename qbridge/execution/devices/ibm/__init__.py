"""IBM's devices, through its runtime client.

`runtime` imports that client, `account` finds devices and words its failures, and `fakes` needs no
account. `backend` packs circuits within `limits`, `submission` starts each job once, in any of the
`sessions`, and `job` follows it. `estimator` has what is special to IBM's Estimator.
"""
