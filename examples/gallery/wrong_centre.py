"""Let the trust check find a wrong centre of rotation, and correct it."""

from dataclasses import replace

from matplotlib.figure import Figure

import napari_sma as sma
from napari_sma.phantoms import add_noise, project, shepp_logan

true = sma.ParallelBeam(range(360), center=99.5, pixel_size=0.04, unit="mm")
data = add_noise(project(shepp_logan(180), true, 192, rays=5), photons=3000, seed=0).data

wrong = sma.Sinogram(data, replace(true, center=96))
right = sma.Sinogram(data, replace(true, center=sma.find_center(wrong)))

figure = Figure(figsize=(8, 4.3), layout="constrained")
for panel, sinogram in zip(figure.subplots(1, 2), (wrong, right), strict=True):
    check = sma.trust_check(sinogram)
    print(check)
    panel.imshow(sma.reconstruct(sinogram), cmap="gray", vmin=0, vmax=0.6)
    cause = f" ({check.causes[0]})" if check.causes else ""
    panel.set_title(f"Centre {sinogram.geometry.center:.1f}: {check.verdict}{cause}")
    panel.set_axis_off()
figure.savefig("wrong_centre.png", dpi=100)
