"""The paper's tests.

Takes a `Sinogram` and a point, a line, a region or the whole image. Gives frozen results with
p-values. `derived` owns all that is computed from a sinogram and kept with it.
"""
