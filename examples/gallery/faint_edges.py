"""Test every pixel for an edge, with a small window and with a large one."""

from matplotlib.figure import Figure

import napari_sma as sma

sinogram = sma.phantoms.sample("low-contrast")
image = sma.reconstruct(sinogram)

figure = Figure(figsize=(9, 3.3), layout="constrained")
panels = figure.subplots(1, 3)
for panel in panels:
    panel.imshow(image, cmap="gray", vmin=0.6, vmax=1.5)
    panel.set_axis_off()
panels[0].set_title("Eight inserts")
for panel, radius in zip(panels[1:], (3, 10), strict=True):
    edges = sma.scan(sinogram, radius)
    print(edges)
    panel.contourf(edges.significant, [0.5, 1.5], colors="tab:orange", alpha=0.6)
    panel.set_title(f"Significant at radius {radius}")
figure.savefig("faint_edges.png", dpi=100)
