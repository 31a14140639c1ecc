"""Sizes with intervals: from a sinogram and a line, or rough outlines, to lengths and areas."""
