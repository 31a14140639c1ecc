"""Reading scans, with one module for each format.

Takes a path. A format's module describes its `Contents`, and `read` turns those into a `Stack`.
"""
