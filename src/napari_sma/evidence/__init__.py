"""What a sinogram tells about itself, whatever the window.

Takes line integrals and their geometry. Gives the air, where no edge can be, and says whether
bright spots are left, and whether the lines that were measured twice agree with the geometry.
"""
