"""From stretches to whole curves.

Takes traced stretches. Bridges their gaps, parts bodies at their necks, and makes lines of flanks.
"""
