"""What the test would find.

Takes a `Sinogram` and a jump of interest. Gives the detectable jump, the radius or the dose that is
needed, or the outcome of repeating the scan on simulated noise.
"""
