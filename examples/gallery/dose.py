"""Map the faintest edge that a scan could have shown, and see how it falls with the dose."""

import numpy as np
from matplotlib.figure import Figure

import napari_sma as sma
from napari_sma.phantoms import Ellipse, add_noise, project

part = [Ellipse(0.2, 0, 0, 56, 44), Ellipse(1.0, 24, 8, 10, 10)]  # with a dense insert
geometry = sma.ParallelBeam(np.arange(360) / 2, pixel_size=0.1, unit="mm")
exact = project(part, geometry, 128, rays=5)
doses, point = (500, 2000, 8000, 32000), (70, 40)
scans = [add_noise(exact, photons=photons, seed=0) for photons in doses]
print(sma.plan(scans[1], point, jump=0.01))

figure = Figure(figsize=(9, 3.8), layout="constrained")
image, curves = figure.subplots(1, 2)
figure.colorbar(image.imshow(sma.detectable_jump(scans[1]), cmap="magma"), label="per mm")
image.plot(*point[::-1], "w+")
image.set_title("Detectable jump at 2,000 photons")
image.set_axis_off()
for radius in (3, 6):
    jumps = [sma.edge_test(scan, point, radius).detectable_jump(0.8) for scan in scans]
    curves.loglog(doses, jumps, "o-", label=f"Radius {radius}")
curves.set(xlabel="Photons a ray", ylabel="Detectable jump, per mm", title="At the cross")
curves.legend()
figure.savefig("dose.png", dpi=100)
