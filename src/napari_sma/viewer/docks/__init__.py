"""The docks: all that needs Qt.

Takes an analysis' state and shows it in controls, turns what the user does with them into changes
of that state, and runs its tasks in workers.
"""
