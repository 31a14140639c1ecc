"""Writing an `Analysis` for other programs and for people. Each function takes (path, analysis)."""

from .maps import maps_tiff
from .report import report_html
from .tables import tests_csv, thin_edges_csv

__all__ = ["maps_tiff", "report_html", "tests_csv", "thin_edges_csv"]
