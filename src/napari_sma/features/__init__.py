"""Things in the slice, and their sizes.

Takes a `Sinogram`, and gives a `Detection`. `search` has the stretches traced over all radii
(`tracing`). `assembling` makes whole curves of them (`joining`) and sets `artefacts` aside.
`describing` turns the curves into features, with their sizes.
"""
