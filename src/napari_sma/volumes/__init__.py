"""Whole stacks, slice by slice.

Takes a `Stack` or a path, runs `scan` or `detect` on each row with Dask, and gives an OME-Zarr
folder that can be resumed. `batch` holds the two calls, `run` their common path, and `store` opens
the result.
"""
