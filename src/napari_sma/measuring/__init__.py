"""Sizes with intervals.

Takes a `Sinogram`, and a line (`line`) or rough outlines (`outlines`). Gives lengths, areas,
centres and jumps. Both fit sharp boundaries to the same `readings` of the `smoothed` image:
`arc_fit` round the ends of a line, and `outline_fit` along any number of whole loops.
`open_edges` gives only a jump, from two of those readings.
"""
