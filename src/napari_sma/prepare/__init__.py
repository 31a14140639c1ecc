"""From raw measurements to a sinogram.

Takes arrays of counts with their flats and darks, as a `Stack`. Works out what is not stated (the
order of the axes, the range of angles, the centre), and gives one `Sinogram` per detector row.
"""
