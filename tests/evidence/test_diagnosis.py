"""Each fault is named with its true cause, and the remedy that is printed works."""

import re
from dataclasses import replace

import numpy as np
import pytest
from spoiled_scans import FAULTS, PARTS, attenuation, geometry_of, quietly, spoiled, stack_of

import napari_sma as sma
from napari_sma.edges.doubts import doubts_about

pytestmark = pytest.mark.filterwarnings("ignore::napari_sma.InputWarning")

NAMED = ["drift", "golden order", "interlaced", "module gap", "dead band", "phase fringes"]


def numbers(pattern, words):
    return [float(number) for number in re.search(pattern, words).groups()]


def passes(data, geometry, **changes):
    return sma.trust_check(sma.Sinogram(data, replace(geometry, **changes))).calibrated


@pytest.mark.parametrize(("beam", "size", "views"), [("half turn", 256, 400), ("fan", 128, 360)])
@pytest.mark.parametrize("kind", [*NAMED, "starvation", "saturation"])
def test_the_true_cause_comes_first(kind, beam, size, views):
    cause, strengths = FAULTS[kind]
    strength = strengths[1 if kind == "dead band" else 2]
    sinogram = quietly(spoiled(kind, strength, beam, size, views), find_center=True)
    assert doubts_about(sinogram)[0].cause == cause


@pytest.mark.parametrize("beam", ["half turn", "fan"])
def test_the_golden_angles_that_are_advised_mend_the_scan(beam):
    sinogram = quietly(spoiled("golden order", 137.507764, beam), find_center=True)
    step, period, center = numbers(r"k \* (\S+) % (\d+) .* to (\S+)\.", doubts_about(sinogram)[0])
    angles = np.arange(300) * step % period
    assert passes(sinogram.data, sinogram.geometry, angles=angles, center=center)


def test_the_passes_that_are_advised_mend_the_scan():
    sinogram = quietly(spoiled("interlaced", 3, "half turn"), find_center=True)
    (words,) = doubts_about(sinogram)
    assert "angles[k::3] for k in (0, 1, 2)" in words
    angles = np.concatenate([sinogram.geometry.angles[k::3] for k in range(3)])
    (center,) = numbers(r"center to (\S+)\.", words)
    assert passes(sinogram.data, sinogram.geometry, angles=angles, center=center)


def test_views_in_no_known_order_are_blamed_on_the_angles():
    sinogram = quietly(spoiled("golden order", 77.3, "half turn"))
    assert [doubt.cause for doubt in doubts_about(sinogram)] == ["angles"]


@pytest.mark.parametrize("beam", ["half turn", "short scan"])
def test_the_columns_that_are_advised_mend_the_scan(beam):
    sinogram = quietly(spoiled("module gap", 3, beam), find_center=True)
    pattern = r"(\d+) columns are missing before column (\d+).* to (\S+)\."
    count, column, center = numbers(pattern, doubts_about(sinogram)[0])
    assert (count, column) == (3, 124)
    assert passes(np.insert(sinogram.data, [124] * 3, np.nan, 1), sinogram.geometry, center=center)


def test_the_range_and_the_curvature_that_are_advised_mend_the_scan():
    sinogram = quietly(spoiled("range", 0.9, "fan"))
    (factor,) = numbers(r"the angles by (\S+)\.", doubts_about(sinogram)[0])
    assert passes(sinogram.data, sinogram.geometry, angles=sinogram.geometry.angles * factor)
    sinogram = quietly(spoiled("curved detector", 0.8, "fan"))
    assert "curved=True" in doubts_about(sinogram)[0]
    assert not doubts_about(sma.Sinogram(sinogram.data, replace(sinogram.geometry, curved=True)))


def test_the_views_that_are_advised_mend_the_scan():
    geometry = geometry_of("full turn", views=400)
    late = np.clip(np.arange(400) - 385, 0, None) * 0.3
    stack = stack_of(attenuation(geometry, 192, late), geometry)
    (words,) = doubts_about(quietly(stack))
    first, last = map(int, numbers(r"views (\d+) to (\d+) with skip_views", words))
    assert not doubts_about(quietly(replace(stack, skip_views=range(first, last + 1))))


@pytest.mark.parametrize("fill", [np.nan, 0.0])
def test_a_dead_band_of_an_array_is_named_unless_it_lies_in_the_air(fill):
    sound = quietly(spoiled("sound", 0, "half turn"))
    for columns, named in ((slice(120, 128), True), (slice(4, 12), False)):
        data = sound.data.copy()
        data[:, columns] = fill
        doubts = doubts_about(sma.Sinogram(data, sound.geometry))
        assert ("columns 120 to 127 are dead" in doubts[0]) if named else not doubts


def test_counts_that_were_raised_to_a_floor_are_starved():
    stack = spoiled("starvation", 80, "half turn")
    data = -np.log(np.maximum(stack.data - 100, 1) / 20_000)
    assert doubts_about(sma.Sinogram(data, stack.geometry))[0].cause == "starvation"
    assert not any("Repaired" in note and "samples" in note for note in quietly(stack).notes)


def test_a_reconstructed_slice_is_not_a_sinogram():
    image = sma.reconstruct(quietly(spoiled("sound", 0, "half turn")))
    result = sma.scan(sma.Sinogram(image, geometry_of("half turn", views=192)))
    assert result.causes == ("not a sinogram",)


def test_a_sample_that_changes_has_an_unknown_cause():
    geometry = geometry_of("full turn")
    swollen = [(1, 0.1, 0, 0.2), (2, -0.2, 0.1, 0.1)]
    blend = np.sin(np.radians(geometry.angles / 2))[:, None] ** 2
    data = blend * attenuation(geometry, 192, parts=swollen) + (1 - blend) * attenuation(
        geometry, 192, parts=PARTS
    )
    assert sma.scan(quietly(stack_of(data, geometry))).causes == ("unknown",)


@pytest.mark.slow
def test_real_scans_are_not_blamed_or_moved(real_data):
    for name in ("tooth.h5", "basalt.mat", "fibres.npy", "quail_50kV.mat", "psi_spheres.h5"):
        sinogram = sma.read(real_data / name)
        assert not doubts_about(sinogram), name
        assert not any("Lined up" in note for note in sinogram.notes), name


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("beam", ["half turn", "fan"])
@pytest.mark.parametrize("scale", [0, 1e-9, 1e9])
def test_exact_data_of_any_scale_has_no_fault(scale, beam):
    geometry = geometry_of(beam, 96, 150)
    for parts in (PARTS, [(1, 0, 0, 0.3)]):
        data = scale * attenuation(geometry, 96, parts=parts)
        assert doubts_about(sma.Sinogram(data, geometry, 1)) == ()


@pytest.mark.parametrize("beam", ["full turn", "short scan"])
@pytest.mark.parametrize("off_axis", [0, 0.002])
def test_a_round_object_with_little_noise_has_no_fault(off_axis, beam):
    """It fits any order and range of angles, and under some its sampling errors do not show."""
    geometry = geometry_of(beam, 128, 200)
    data = attenuation(geometry, 128, parts=[(1, off_axis, 0, 0.3)])
    assert doubts_about(quietly(stack_of(data, geometry, photons=1e8))) == ()


def test_a_sharp_rim_that_lingers_in_a_column_is_no_gap():
    geometry = sma.ParallelBeam(np.arange(720) / 4)
    exact = sma.phantoms.project(sma.phantoms.shepp_logan(512), geometry, 512)
    assert doubts_about(sma.phantoms.add_noise(exact, gaussian=5.12, seed=0)) == ()
