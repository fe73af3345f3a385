"""Compiling for devices, and running on them.

`sampling` is what all devices share: `ibm/`, `inspire/` and any other `backend_v2` build on it.
`shares` splits a sweep for a device with small limits, `stored` is what travels with a job so that
its results can be named, and `failures` words a client's errors.
"""
