"""Laboratory scanners, with one module for each vendor.

Takes a scanner's settings file, or the folder that holds it, and gives the `Contents` of a cone
beam in millimetres.
"""
