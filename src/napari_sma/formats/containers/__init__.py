"""Files of named arrays: HDF5 with Data Exchange and NeXus on top, and MATLAB.

Takes a path, and gives its `Contents`.
"""
