"""Put results into napari from a script, and leave the dock to go on from there."""

import napari
import numpy as np

import napari_sma as sma

sinogram = sma.phantoms.sample("low-contrast")
viewer = napari.Viewer()
viewer.window.add_plugin_dock_widget("napari-sma", "Edge tests")
sma.show(viewer, sinogram)

# Test the outer edge of each insert. The image's axis is at (n // 2, n // 2), and y runs up.
middle = sinogram.size // 2
for insert in sma.phantoms.low_contrast()[1:]:
    outward = 1 + insert.a / np.hypot(insert.x, insert.y)
    test = sma.edge_test(sinogram, (middle - outward * insert.y, middle + outward * insert.x), 5)
    sma.show(viewer, test)
    print(f"contrast {insert.value:<5g}  jump {test.jump:.3f}  p = {test.p_value:.2g}")

sma.show(viewer, sma.scan(sinogram, radius=5))
sma.show(viewer, sma.detect(sinogram))
sma.show(viewer, sma.measure(sinogram, (63, 100), (63, 156)))

if __name__ == "__main__":
    napari.run()
