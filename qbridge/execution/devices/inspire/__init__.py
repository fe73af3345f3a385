"""Quantum Inspire's devices, through QuTech's own client.

`targets` describes a device and holds the fakes, `client` talks to the service, `job` follows a
submission there, and `backend` is what `backend="qi:NAME"` opens.
"""
