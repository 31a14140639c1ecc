"""Analyses as napari layers.

Takes the state and the camera, and keeps the viewer's layers in line with them. Turns the mouse's
gestures on the canvas into changes of the state. It needs napari, but no Qt.
"""
