"""Find the pores in three slices of a cone-beam scan."""

from matplotlib.figure import Figure

import napari_sma as sma

stack = sma.phantoms.cone_sample()  # for a scanner's folder: sma.read_stack(path)

figure = Figure(figsize=(9, 3.3), layout="constrained")
for panel, row in zip(figure.subplots(1, 3), (40, 60, 82), strict=True):
    sinogram = stack.sinogram(row)
    found = sma.detect(sinogram)
    print(found)
    panel.imshow(sma.reconstruct(sinogram), cmap="gray", vmin=-0.03, vmax=0.22)
    for pore in found.pores:
        rows, cols = pore.points.T
        panel.fill(cols, rows, fill=False, color="tab:red")
        panel.text(cols.mean(), rows.min() - 3, f"{pore.diameter:.2f} mm", ha="center")
    panel.set_title(f"Row {row}: porosity {found.porosity:.1%}")
    panel.set_axis_off()
figure.savefig("cone_beam.png", dpi=100)
