"""The repairs of raw readings, one module for each fault.

Takes one detector row with its flats and darks. `clean_row` runs the steps in order, and gives
line integrals with a note for each repair.
"""
