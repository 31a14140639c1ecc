"""List the pores of a sample with their sizes.

python examples/pores.py [SCAN]

Without a scan, a casting with pores of known size is simulated.
"""

import sys

import napari_sma as sma
from napari_sma.phantoms import Ellipse, add_noise, project

if len(sys.argv) > 1:
    sinogram = sma.read(sys.argv[1])
else:
    # The pores are 0.9, 0.6, 0.4, 0.3 and 0.2 mm across.
    casting = [Ellipse(0.4, 2, -3, 56, 48)]
    for x, y, radius in ((-22, 8, 9), (20, 16, 6), (8, -26, 4), (33, -12, 3), (-24, -22, 2)):
        casting.append(Ellipse(-0.4, x, y, radius, radius))
    geometry = sma.ParallelBeam(range(180), pixel_size=0.05, unit="mm")
    sinogram = add_noise(project(casting, geometry, 128, rays=5), photons=20_000, seed=0)

found = sma.detect(sinogram)
print(found)
pores = sorted(found.pores, key=lambda pore: -pore.diameter)

unit = sinogram.geometry.unit or "pixels"
print(f"\n{len(pores)} pores, in {unit}. The 95% intervals cover noise, and not the scanner's")
print("calibration or beam hardening.\n")
print("   row     col   diameter  (interval)        area  (interval)")
for pore in pores:
    sizes = (pore.diameter, *pore.diameter_interval, pore.area, *pore.area_interval)
    print("{:6.1f}  {:6.1f} ".format(*pore.center), end="")
    print("  {:7.3f}  ({:.3f} to {:.3f})  {:.4f}  ({:.4f} to {:.4f})".format(*sizes))

if pores:
    # The same by hand, along a line drawn right across the largest.
    (row, _), cols = pores[0].center, pores[0].points[:, 1]
    print(f"\n{sma.measure(sinogram, (row, cols.min() - 4), (row, cols.max() + 4))}")
