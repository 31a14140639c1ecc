"""Tomography: geometry, sinograms and reconstruction. Internal: import from `napari_sma`."""
