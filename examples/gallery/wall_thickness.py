"""Measure the wall of a tube whose bore is off centre, all the way round."""

import numpy as np
from matplotlib.figure import Figure

import napari_sma as sma
from napari_sma.phantoms import Ellipse, add_noise, project

OUTER, BORE, SHIFT, PIXEL = 48, 38, 3, 0.1  # radii and the bore's shift in pixels; mm a pixel

tube = [Ellipse(0.3, 4, 0, OUTER, OUTER), Ellipse(-0.3, 4 + SHIFT, 0, BORE, BORE)]
geometry = sma.ParallelBeam(range(180), pixel_size=PIXEL, unit="mm")
sinogram = add_noise(project(tube, geometry, 128, rays=5), photons=1000, seed=0)

figure = Figure(figsize=(9, 4), layout="constrained")
image, walls = figure.subplots(1, 2)
image.imshow(sma.reconstruct(sinogram), cmap="gray")
image.set_axis_off()

middle = np.array([64, 68])  # of the tube, as (row, col)
for angle in range(0, 360, 30):
    outwards = np.array([-np.sin(np.radians(angle)), np.cos(np.radians(angle))])
    span = sma.measure(sinogram, middle + 28 * outwards, middle + 55 * outwards)
    print(f"{angle:3}°: {span.label}")
    rows, cols = np.transpose(span.ends)
    image.plot(cols, rows, color="tab:orange")
    walls.vlines(angle, *span.interval, color="tab:orange", linewidth=4)

angles = np.radians(np.arange(361))
bore = SHIFT * np.cos(angles) + np.sqrt(BORE**2 - (SHIFT * np.sin(angles)) ** 2)
walls.plot(np.degrees(angles), PIXEL * (OUTER - bore), color="gray", linewidth=1, label="True")
walls.set(xlabel="Angle, degrees", ylabel="Wall, mm", title="95% intervals")
walls.legend()
figure.savefig("wall_thickness.png", dpi=100)
