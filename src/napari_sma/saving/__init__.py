"""An analysis, and its file.

Takes a sinogram with its results. Gives a ".sma" file, which every later release opens.
"""
