"""Things in the slice, and their sizes.

Takes a `Sinogram`. Searches all radii for outlines, edges and lines, sets artefacts aside, and
measures what is left.
"""
