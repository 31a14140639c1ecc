"""Files of plain images, and folders of them: TIFF, PNG, MRC and NPY.

Takes a path, and gives its `Contents`.
"""
