"""Tomography without statistics.

Takes a `Sinogram`: line integrals with their geometry. Gives weighted parallel views, filters them
by a kernel or a window, and sums them into an image.
"""
