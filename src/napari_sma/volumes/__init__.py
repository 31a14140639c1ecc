"""Whole stacks, slice by slice.

Takes a `Stack` or a path, runs on Dask, and gives an OME-Zarr folder that can be resumed.
"""
