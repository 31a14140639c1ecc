"""The package as a whole: its public names, its imports, and everything the manual shows."""

import doctest
import inspect
import re
import runpy
import shutil
import subprocess
import sys
import tomllib
import warnings
from pathlib import Path

import pytest
from npe2 import PluginManifest

import napari_sma as sma

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
GALLERY = sorted(ROOT.glob("examples/gallery/*.py"))
NAMESPACES = ("theory", "phantoms", "plots", "export", "editing")
PUBLIC = {name: getattr(sma, name) for name in sma.__all__} | {
    f"{space}.{name}": getattr(getattr(sma, space), name)
    for space in NAMESPACES
    for name in getattr(sma, space).__all__
}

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


def test_every_public_name_is_in_the_overview():
    overview = (ROOT / "docs/scripting.md").read_text(encoding="utf-8")
    names = [name.split(".")[-1] for name in PUBLIC]
    assert len(names) > 60
    assert [name for name in names if not re.search(rf"`(\w+\.)?{name}\b", overview)] == []


def test_every_public_name_is_in_the_reference():
    pages = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/reference/*.md"))
    assert set(PUBLIC) - set(re.findall(r"^::: napari_sma\.(\S+)", pages, re.MULTILINE)) == set()


def test_the_version_is_the_same_everywhere():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert project["version"] == sma.__version__
    assert f"\nversion: {sma.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    assert f"\n## {sma.__version__}\n" in (ROOT / "CHANGELOG.md").read_text("utf-8")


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


@pytest.mark.parametrize("script", GALLERY, ids=lambda script: script.stem)
@pytest.mark.slow
def test_the_gallery_is_drawn(script, checkout):
    with warnings.catch_warnings(action="ignore", category=sma.InputWarning):
        runpy.run_path(str(script), run_name="__main__")
    assert Path(f"{script.stem}.png").stat().st_size > 10_000
    assert f"(images/gallery/{script.stem}.png)" in (ROOT / "docs/gallery.md").read_text("utf-8")


@pytest.mark.parametrize("name", [name for name in PUBLIC if ">>>" in (PUBLIC[name].__doc__ or "")])
@pytest.mark.slow
def test_the_docstrings_examples_hold(name, checkout):
    examples = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {}, name, None, 0)
    with warnings.catch_warnings(action="ignore", category=sma.InputWarning):
        assert doctest.DocTestRunner(verbose=False).run(examples).failed == 0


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
