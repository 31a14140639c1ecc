"""Corrections that run only on request. Each takes a `Sinogram` and gives a new one."""
