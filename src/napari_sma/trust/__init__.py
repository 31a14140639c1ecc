"""Whether the p-values hold on one scan.

Takes a `Sinogram`. Gives a verdict, with the likely cause and its remedy.
"""
