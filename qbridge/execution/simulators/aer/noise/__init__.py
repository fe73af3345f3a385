"""Noise on Aer: noise models, and keeping each gate under the name that its errors go by."""
