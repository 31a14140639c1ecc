"""Dividing a slice into regions, so that each boundary passes its test.

`basins` proposes many small regions, `merging` joins those between which `boundaries` finds too
little evidence, and `snapping` puts what is left on its edge. `partition` runs these for one
window. `network` turns the result into curves.
"""
