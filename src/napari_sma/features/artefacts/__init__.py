"""Telling the object from what the scanner adds.

Takes a curve, and the scan's other curves. `judging` gives the reason to set it aside, from the
evidence in the other modules.
"""
