"""Tescan XRE: "data settings XRE.txt", with raw views, flats and darks."""

import numpy as np

from ..contents import Contents
from ..images.series import FileSeries
from .cone_beam import Detector, cone_beam
from .settings import Settings
from .views import Views, find_views, numbered

_CT = "CT-parameters IN"


def recognises(settings: Settings) -> bool:
    """Whether the settings are this scanner's."""
    return settings.has(_CT)


def views_of(settings: Settings) -> Views:
    """The projections. The last angle is that of the last one."""
    folder = settings.path.parent
    last = max(numbered(folder, "scan_"), default=0)
    # Whether this total counts the view that closes a turn varies, so it only shows a larger loss.
    stated = int(settings.optional(_CT, "Total projections") or 0)
    views = find_views(settings, [folder], ["scan_"], 0, stated if stated > last + 2 else None)
    if views.steps[0] == 1 and stated in (0, len(views.steps)):  # numbered from 1
        views = find_views(settings, [folder], ["scan_"], 1, None)
    return views


def read(settings: Settings, views: Views) -> Contents:
    """The scan."""
    start, last = settings.number(_CT, "Start angle"), settings.number(_CT, "Last angle")
    stated, steps = settings.optional(_CT, "Total projections") or 0, int(views.steps[-1])
    angles = start + (last - start) * views.steps / (stated - 1 if stated > steps + 2 else steps)
    direction = settings.optional(_CT, "Direction")
    row = settings.optional(_CT, "VC")
    contents = cone_beam(
        settings,
        views,
        angles if direction in (1, None) else -angles,
        (settings.positive(_CT, "SOD"), settings.positive(_CT, "SDD")),
        Detector(
            settings.positive(_CT, "Pixel size"),
            source_rows=(row,) if row else (),
            center=settings.optional(_CT, "COR") or None,
        ),
    )
    if direction == 1:  # the one sense that reconstructions of real scans have confirmed
        contents.in_doubt.discard("sense")
    for part, prefix in (("flat", "io"), ("dark", "di")):
        if found := numbered(settings.path.parent, prefix):
            paths = [found[number] for number in sorted(found)]
            setattr(contents, part, FileSeries(paths, several_each=True))
    # Each flat is an average already, so a second one is taken after the scan.
    if contents.flat is not None and len(contents.flat) == 2:
        contents.flat_positions = np.array([0, len(views.steps)])
    return contents
