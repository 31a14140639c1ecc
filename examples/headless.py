"""An analysis without a display: test, scan, check, save and export.

python examples/headless.py [SCAN] [FOLDER]
"""

import sys
from pathlib import Path

import napari_sma as sma

path = sys.argv[1] if len(sys.argv) > 1 else Path(__file__).parents[1] / "sample_data/inserts.h5"
folder = Path(sys.argv[2] if len(sys.argv) > 2 else "output/headless")
folder.mkdir(parents=True, exist_ok=True)

sinogram = sma.read(path)
n = sinogram.data.shape[1]

# Can the p-values be trusted on this scan?
print(trust := sma.trust_check(sinogram))

# Places that were chosen before looking at the image need no correction for a search.
tests = [
    sma.edge_test(sinogram, (n / 2, n / 2)),
    sma.region_test(sinogram, sma.Shape("rectangle", [(0.15 * n, 0.4 * n), (0.3 * n, 0.6 * n)])),
]
print(*tests, sep="\n")
print(edges := sma.scan(sinogram))

analysis = sma.Analysis(sinogram, tests, edges, trust, name=Path(path).stem)
sma.save(folder / "analysis.sma", analysis)
sma.export.tests_csv(folder / "tests.csv", analysis)
sma.export.thin_edges_csv(folder / "thin-edges.csv", analysis)
sma.export.maps_tiff(folder / "maps.tif", analysis)
sma.export.report_html(folder / "report.html", analysis)
sma.plots.summary(sinogram, tests[1]).savefig(folder / "plots.png")
print(f"The results are in {folder}")
