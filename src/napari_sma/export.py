"""Writing an `Analysis` for other programs and for people. Each function takes (path, analysis)."""

from .io.maps import maps_tiff
from .io.report import report_html
from .io.tables import tests_csv, thin_edges_csv

__all__ = ["maps_tiff", "report_html", "tests_csv", "thin_edges_csv"]
