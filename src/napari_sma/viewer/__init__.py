"""Everything that touches napari or Qt. Internal: import from `napari_sma`."""
