"""The geometry that a file does not state, from the data.

Takes line integrals. Gives the range of angles, the sense of rotation, and the axis' direction,
centre and tilt, each with a note where it is in doubt.
"""
