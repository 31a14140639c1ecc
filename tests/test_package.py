"""The package as a whole: its public names, its imports, and everything the manual shows."""

import inspect
import re
import runpy
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import pytest
from npe2 import PluginManifest

import napari_sma as sma

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

# Programs rely on these. Later arguments may be added, if they are keyword-only.
CALLS = {
    "ParallelBeam": "angles, center=None, pixel_size=1.0",
    "FanBeam": "angles, source_to_axis, source_to_detector, center=None, pixel_size=1.0",
    "Sinogram": "data, geometry, variance=None",
    "read": "path, row=None, angles=None",
    "find_center": "sinogram",
    "reconstruct": "sinogram, oversample=1",
    "edge_test": "sinogram, point, radius=3, alpha=0.05, detrend=False, min_jump=0.0",
    "edge_test_1d": "sinogram, point, angle, radius=3, alpha=0.05, weight='linear', "
    "alternative='two-sided'",
    "scan": "sinogram, radius=3, alpha=0.05, control='fwer', mask=None, detrend=False, "
    "min_jump=0.0",
    "detectable_jump": "sinogram, radius=3, alpha=0.05, power=0.8, angle=None",
    "show": "viewer, result",
}


@pytest.mark.parametrize("name", CALLS)
def test_public_calls_keep_their_arguments(name):
    parameters = inspect.signature(getattr(sma, name)).parameters.values()
    positional = [p.replace(annotation=p.empty) for p in parameters if p.kind != p.KEYWORD_ONLY]
    assert ", ".join(map(str, positional)) == CALLS[name]


def test_every_public_name_is_in_the_reference():
    reference = (ROOT / "docs/scripting.md").read_text(encoding="utf-8")
    modules = (sma, sma.theory, sma.phantoms, sma.plots, sma.export, sma.editing)
    names = [name for module in modules for name in module.__all__]
    assert len(names) > 60
    assert [name for name in names if not re.search(rf"`(\w+\.)?{name}\b", reference)] == []


@pytest.mark.slow
def test_scripts_load_neither_napari_nor_qt():
    code = """if True:
        import sys, napari_sma as sma
        assert "numpy" not in sys.modules
        sinogram = sma.phantoms.sample("disc")
        sma.plots.summary(sinogram, sma.edge_test(sinogram, (99, 99)))
        [getattr(sma, name) for name in sma.__all__ if name != "show"]
        print(*{name.split(".")[0] for name in sys.modules})
    """
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "matplotlib" in loaded
    assert not {"napari", "qtpy", "PyQt6", "PySide6", "magicgui"} & set(loaded)


def test_the_manifest_is_valid():
    manifest = PluginManifest.from_distribution("napari-sma")
    manifest.validate_imports()
    assert len(manifest.contributions.sample_data) == len(sma.phantoms.SAMPLES) + 1  # the cone


@pytest.fixture
def checkout(tmp_path, monkeypatch, make_napari_viewer):
    """A scratch folder with the sample data, and viewers that close by themselves."""
    import napari
    from npe2 import PluginManager

    if "napari-sma" not in (manager := PluginManager.instance()):
        manager.register("napari-sma")
    shutil.copytree(ROOT / "sample_data", tmp_path / "sample_data")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", ["example"])
    monkeypatch.setattr(napari, "Viewer", make_napari_viewer)
    monkeypatch.setattr(napari, "run", lambda: None)


@pytest.mark.parametrize(
    ("name", "says"),
    [
        ("batch", "slices are finished"),
        ("drive_napari", "contrast 0.64"),
        ("headless", "Calibrated"),
        ("pores", "5 pores, in mm"),
    ],
)
@pytest.mark.slow
def test_examples_run(name, says, checkout, capsys):
    assert len(list((ROOT / "examples").glob("*.py"))) == 4
    runpy.run_path(str(ROOT / "examples" / f"{name}.py"), run_name="__main__")
    assert says in capsys.readouterr().out


def snippets(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", filter(snippets, PAGES), ids=lambda page: page.name)
@pytest.mark.slow
def test_the_manuals_snippets_run(page, checkout):
    names = {}
    with warnings.catch_warnings(action="ignore", category=sma.InputWarning):
        for snippet in snippets(page):
            exec(snippet, names)
    assert names.pop("sma") is sma
    names.clear()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_manuals_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / (target or page.name)
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.mark.slow
def test_the_papers_figures_are_drawn(tmp_path):
    command = [sys.executable, ROOT / "benchmarks/paper.py", "--out", tmp_path, "--draws", "40"]
    assert "| 2D: power | 0.99 | 0.987 |" in subprocess.check_output(command, text=True)
    assert len(list(tmp_path.glob("*.png"))) == 12
