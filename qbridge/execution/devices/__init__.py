"""Compiling for devices (`compiling/`), and running on them.

`device` and `job` are what all devices share: `ibm/`, `inspire/` and any other `backend_v2` build
on them. `shares` splits a sweep for a device with small limits, `stored` is what travels with a job
so that its results can be named, and `failures` words a client's errors.
"""
