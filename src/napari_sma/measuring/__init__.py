"""Sizes with intervals.

Takes a `Sinogram`, and a line (`line`) or rough `boundaries` (`outlines`). Gives lengths, areas,
centres and jumps. Both use one `boundary_fit` of sharp boundaries to the `readings` of the
`smoothed` image. `open_edges` gives only a jump, from two of those readings.
"""
