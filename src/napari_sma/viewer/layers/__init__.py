"""Results as napari layers.

Takes an analysis' state, and keeps its layers in the viewer up to date.
"""
