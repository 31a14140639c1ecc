"""Files in and out. Internal: import from `napari_sma`."""
