"""`detect`: the bodies, pores, cracks and edges of a slice.

`search` lists the steps: `scales` and `evidence` say what each window sees, `partitioning` finds
the regions, `cracks` and `touching` correct them, `curves` traces what is left, and `describing`
sizes it.
"""

from . import editing as editing
