"""What the analyses in a viewer consist of, free of Qt and napari.

Takes the user's actions, each as a method of a `Study` or of the `Desk` that holds them. Gives the
tasks that are still to be computed, and the results, words and tables that are to be shown.
"""
