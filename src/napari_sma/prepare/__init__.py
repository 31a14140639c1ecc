"""From raw measurements to a sinogram.

Takes arrays of counts with their flats and darks, as a `Stack`. `settle` works out what is not
stated (the axes, the range of angles, the sense, the centre), `cleaning` repairs each detector
row, and the result is one `Sinogram` per row. Rings and beam hardening are corrected on request.
"""
