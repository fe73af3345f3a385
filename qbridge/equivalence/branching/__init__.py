"""Exact simulation of measurements, noise and control flow, by following every branch."""
