import base64
import itertools
from dataclasses import replace
from html.parser import HTMLParser

import pytest
from analyses import full_analysis
from matplotlib.text import Text

import napari_sma as sma
from napari_sma.export import pictures

pytestmark = pytest.mark.slow


class Page(HTMLParser):
    def __init__(self, analysis, folder):
        super().__init__()
        self.tags, self.texts = [], []
        sma.export.report_html(folder / "r.html", analysis)
        self.feed((folder / "r.html").read_text(encoding="utf-8"))
        self.lines = "\n".join(self.texts).splitlines()

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.texts.append(data)


def test_the_report_stands_alone_has_it_all_and_keeps_text_as_text(tmp_path):
    analysis = full_analysis("<b>x</b>\udcfc", unit="<i>$\\frac$")
    page = Page(analysis, tmp_path)
    assert not {"b", "i", "script", "link"} & {tag for tag, _ in page.tags}
    images = [attrs["src"] for tag, attrs in page.tags if tag == "img"]
    assert len(set(images)) == 2 + 5  # two slices, and a close-up of each test
    assert all(base64.b64decode(src.split("base64,")[1]).startswith(b"\x89PNG") for src in images)
    firsts = [str(result).splitlines()[0] for result in (analysis.tests[0], analysis.trust)]
    for text in ("<b>x</b>\\xfc", "arXiv:2506.05113", "min_jump", "scans/part 7.h5", *firsts):
        assert text in "".join(page.texts)
    span, no_span = analysis.measurements
    assert {"F1", "ring", "M2", span.label, no_span.reason, "< 1e-15"} <= set(page.lines)
    assert "The outline F1 passes here." in page.lines
    assert sum("not the scanner's calibration" in line for line in page.lines) == 2


@pytest.mark.parametrize("fault", [None, "trust", "scan"])
def test_the_guarantee_is_bare_only_if_every_check_passed(tmp_path, fault):
    full = full_analysis()
    edges, found = (replace(result, doubts=()) for result in (full.edges, full.detection))
    analysis = sma.Analysis(
        full.sinogram,
        edges=replace(edges, doubts=("The centre is wrong.",) * (fault == "scan")),
        trust=replace(full.trust, doubts=(), advice=("The centre is wrong.",) * (fault == "trust")),
        detection=found,
    )
    lines = Page(analysis, tmp_path).lines
    promises = [line for line in lines if "at most 5%" in line]
    assert [line.startswith("No guarantee") for line in promises] == [bool(fault)] * 2
    assert any("The centre is wrong." in line for line in lines) == bool(fault)


def test_there_is_a_report_even_if_the_trust_check_cannot_be_made(tmp_path):
    analysis = sma.Analysis(full_analysis().sinogram, settings={"radius": 30})
    assert "It could not be made" in "".join(Page(analysis, tmp_path).texts)


def test_captions_of_crowded_tests_do_not_overlap():
    full = full_analysis()
    tests = [sma.edge_test(full.sinogram, (22 + i / 20, 31.5)) for i in range(14)]
    analysis = replace(full, tests=tests)
    figure, left_out = pictures.overview(analysis, sma.reconstruct(full.sinogram))
    figure.draw_without_rendering()
    captions = [text for text in figure.axes[0].texts if text.get_text()]
    assert len(captions) == 14 + 2 + 1 and not left_out
    boxes = [Text.get_window_extent(text).padded(1) for text in captions]
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
