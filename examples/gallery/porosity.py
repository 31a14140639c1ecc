"""Find the pores of a simulated casting, and compare their diameters with the true ones."""

import numpy as np
from matplotlib.figure import Figure

import napari_sma as sma
from napari_sma.phantoms import Ellipse, add_noise, project

SIZE, PIXEL = 256, 0.05  # detectors, and their pitch in mm

# Sixty pores of random size, placed so that they do not touch.
random, pores = np.random.default_rng(0), []
while len(pores) < 60:
    x, y = random.uniform(-95, 95, 2)
    radius = 2 * 6 ** random.random()
    apart = all(np.hypot(x - p.x, y - p.y) > radius + p.a + 3 for p in pores)
    if apart and np.hypot(x, y) + radius < 96:
        pores.append(Ellipse(-0.15, x, y, radius, radius))
geometry = sma.ParallelBeam(np.arange(400) * 0.45, pixel_size=PIXEL, unit="mm")
exact = project([Ellipse(0.15, 0, 0, 114, 104), *pores], geometry, SIZE, rays=5)
sinogram = add_noise(exact, photons=5000, seed=0)

found = sma.detect(sinogram)
print(found)

figure = Figure(figsize=(9, 4.4), layout="constrained")
image, errors = figure.subplots(1, 2)
image.imshow(sma.reconstruct(sinogram), cmap="gray", vmin=-0.03, vmax=0.22)
for feature in found.features:
    rows, cols = np.vstack([feature.points, feature.points[:1]]).T
    image.plot(cols, rows, color="tab:red" if feature.is_pore else "tab:green", linewidth=1)
low, high = found.porosity_interval
truth = sum(pore.a**2 for pore in pores) / (114 * 104)
image.set_title(f"Porosity {low:.2%} to {high:.2%} (true: {truth:.2%})")
image.set_axis_off()

for pore in found.pores:
    x, y = pore.center[1] - SIZE // 2, SIZE // 2 - pore.center[0]
    true = 2 * PIXEL * min(pores, key=lambda p: np.hypot(x - p.x, y - p.y)).a
    errors.vlines(true, *(1000 * (np.array(pore.diameter_interval) - true)), color="tab:red")
    errors.plot(true, 1000 * (pore.diameter - true), "k.", markersize=3)
errors.axhline(0, color="gray", linewidth=1)
errors.set(xlabel="True diameter, mm", ylabel="Measured minus true, µm")
errors.set_title("95% intervals (a pixel is 50 µm)")
figure.savefig("porosity.png", dpi=100)
