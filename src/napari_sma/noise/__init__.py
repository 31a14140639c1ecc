"""How uncertain a jump vector is.

Takes the data as the tests use it, and a window. Gives the covariance at any point, from a given
variance or from an estimate of the random noise, the stripes and the streaks. The random noise
is corrected for what views share, and for texture.
"""
