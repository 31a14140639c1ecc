"""What every other folder uses: errors, argument checks, array helpers, limits, threads, files.

It knows nothing of CT.
"""
