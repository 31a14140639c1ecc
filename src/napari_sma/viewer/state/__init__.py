"""What an analysis in the viewer consists of, free of Qt.

Takes the user's inputs and settings. Gives the results that the layers and the docks draw.
"""
