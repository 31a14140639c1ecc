"""Writing an `Analysis` for other programs and for people. Each function takes (path, analysis)."""

from .maps import maps_tiff
from .report import report_html
from .tables import features_csv, measurements_csv, tests_csv, thin_edges_csv

__all__ = [
    "features_csv",
    "maps_tiff",
    "measurements_csv",
    "report_html",
    "tests_csv",
    "thin_edges_csv",
]
