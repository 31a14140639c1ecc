"""An analysis' maps as a TIFF file."""

import os

import numpy as np
import tifffile

from ..base.atomic import replacing
from ..ct.reconstruction import reconstruct
from ..saving.analysis import Analysis, require_analysis


def maps_tiff(path: str | os.PathLike[str], analysis: Analysis) -> None:
    """Write the reconstruction and the scan's maps as the channels of one ImageJ TIFF.

    The channels are float32 and labelled: reconstruction, jump, angle, statistic, p_value and
    significant. Without a scan there is only the first. The file holds the pixel size.
    """
    require_analysis(analysis)
    maps = {"reconstruction": reconstruct(analysis.sinogram, kernel=analysis.settings["kernel"])}
    if analysis.edges:
        names = ("jump", "angle", "statistic", "p_value", "significant")
        maps |= {name: getattr(analysis.edges, name) for name in names}
    geometry = analysis.sinogram.geometry
    # ImageJ's header is ASCII lines, in which it reads such escapes.
    unit = "".join(c if " " <= c <= "~" else f"\\u{ord(c):04X}" for c in geometry.unit or "pixel")
    with replacing(path) as scratch:
        tifffile.imwrite(
            scratch,
            np.array(list(maps.values()), np.float32),
            imagej=True,
            resolution=(1 / geometry.image_pixel_size,) * 2,
            metadata={"axes": "CYX", "unit": unit, "mode": "grayscale", "Labels": list(maps)},
        )
