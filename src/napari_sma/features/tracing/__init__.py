"""Stretches of curves, over all radii.

Takes the data as the tests use it. Goes through the `scale_space` from fine to wide, traces each
scale's `ridges` and `spots` with their `significance`, and gives the `selection` of the best.
"""
