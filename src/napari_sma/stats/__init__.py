"""Statistics: noise models, tests and scans. Internal: import from `napari_sma`."""
