"""What a sinogram tells about itself, whatever the window.

Takes line integrals and their geometry. Gives the air, where no edge can be, and the `diagnosis`:
the simple fault, if any, that keeps the data from fitting an object.
"""
