"""The distance between the first and the last edge on a line."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..base.checks import InputError, real_array
from ..ct.reconstruction import layout
from ..ct.sinogram import Sinogram
from ..ct.windows import RADII_PER_SIGMA, Window
from ..edges.results import settings
from .arcs import EXTENT, arcs_round
from .crossings import STREAK, Crossing, find_crossings, is_echo
from .edge_noise import quantile
from .patch_fit import Hit, PatchFit
from .smoothed import Smoothed
from .span import Point, Span, place_text

# A thin wall and a thinner, denser, more blurred one differ only in the fourth power of the width.
# So two edges are resolved if that power is 3 of its deviations above 0, and they are no closer
# than the Gaussians are wide.
_POWER, _RESOLVED_DEVIATIONS, _RESOLVED_SCALES = 4, 3.0, 2.5
_APART = 5.0  # scales: closer edges share the wider Gaussian, and are better read a step finer


def measure(sinogram: Sinogram, start: ArrayLike, end: ArrayLike, alpha: float = 0.05) -> Span:
    """Measure along a line, from the first edge that it crosses to the last.

    Draw it right across a hole, a wall or a gap. The edges' curvature, their neighbours and the
    scanner's blur are allowed for, and nothing needs tuning.

    Parameters
    ----------
    sinogram : Sinogram
    start, end : (row, col)
        In image pixels. What lies outside the field of view is not searched.
    alpha : float
        The interval misses the true length with this chance. It covers noise, and not the
        scanner's calibration or beam hardening.

    Returns
    -------
    Span
        Without a `length`, and with the `reason`, if the line crosses fewer than two edges or they
        cannot be resolved.

    Examples
    --------
    >>> import napari_sma as sma
    >>> sinogram = sma.phantoms.sample("low-contrast")
    >>> span = sma.measure(sinogram, (61.4, 100), (61.4, 156))  # across an insert 33.3 pixels wide
    >>> round(span.length)
    33
    """
    common = settings(sinogram, Window(RADII_PER_SIGMA, smooth=True), alpha, 0)
    ends = _checked("start", start), _checked("end", end)
    line = _Line.between(*ends, sinogram)
    common |= {"start": ends[0], "end": ends[1]}

    found = find_crossings(sinogram, line.start, line.start + line.length * line.unit)
    edges, fitted = _outermost(sinogram, line, [c for c in found if not is_echo(c, found)])
    inner = (edges[0].along, edges[-1].along) if fitted else (np.inf, -np.inf)
    if passed := [c for c in found if c not in edges and not inner[0] <= c.along <= inner[1]]:
        common["notes"] += (
            f"Not counted as edges: {', '.join(line.text(c.along) for c in passed)}. They are "
            "faint beside a stronger one, too thin to place, or only touch the line.",
        )
    if not fitted:
        where = f"only one edge, at {line.text(edges[0].along)}" if edges else "no edge"
        reason = f"The line crosses {where}. Draw it from outside both edges, right across them."
        return Span(reason=reason, **common)

    common["radius"] = RADII_PER_SIGMA * max(edges[0].sigma, edges[-1].sigma)
    (_, first), (_, last) = fitted
    length, deviation = last.along - first.along, _deviation(fitted)
    # The outer side of an unresolved wall lies somewhere between there and the wall's middle.
    thin = [hit for fit, hit in fitted if hit.clearance < _RESOLVED_SCALES * fit.scale]
    deviation = float(np.linalg.norm([deviation, *(hit.clearance / 4 for hit in thin)]))
    closest = _RESOLVED_SCALES * max(fit.scale for fit, _ in fitted)
    if not length >= max(closest, _POWER * _RESOLVED_DEVIATIONS * deviation):
        reason = (
            f"The edges near {line.text((first.along + last.along) / 2)} cannot be resolved: at "
            "this noise and blur, they are too close together to measure."
        )
        return Span(reason=reason, **common)
    common["notes"] += tuple(
        f"The edge at {line.text(hit.along)} is one side of a wall or crack that is too thin to "
        "resolve, which widens the interval."
        for hit in thin
    )
    if min(edges[0].jump, edges[-1].jump) < STREAK * Smoothed.of(sinogram).contrast:
        common["notes"] += (
            f"One of the two edges is faint (under {STREAK:.0%} of the image's range), so it may "
            "be a streak or a ring. See whether detect lists it as a feature.",
        )
    # The fit's sensitivity goes with that power too, and 1 / (1 + e)² has the mean 1 + 3 e².
    deviation *= float(np.sqrt(1 + 3 * (_POWER * deviation / length) ** 2))
    margin = quantile(alpha, min(fit.dof for fit, _ in fitted)) * deviation
    pixel = sinogram.geometry.image_pixel_size
    return Span(
        length=length * pixel,
        interval=((length - margin) * pixel, (length + margin) * pixel),
        ends=(line.at(first.along), line.at(last.along)),
        **common,
    )


@dataclass(frozen=True)
class _Line:
    """The part of a line that lies in the field of view, in places x + iy."""

    start: complex
    unit: complex
    length: float
    middle: int

    @classmethod
    def between(cls, start: Point, end: Point, sinogram: Sinogram) -> "_Line":
        middle, field = sinogram.size // 2, layout(sinogram).field_radius
        a, b = (complex(col - middle, middle - row) for row, col in (start, end))
        if abs(b - a) < 1:
            raise InputError(
                f"start and end must be at least a pixel apart, but are {start} and {end}."
            )
        unit = (b - a) / abs(b - a)
        nearest, half = -(a / unit).real, np.sqrt(max(field**2 - (a / unit).imag ** 2, 0))
        first, last = max(0, nearest - half), min(abs(b - a), nearest + half)
        if last - first < 1:
            raise InputError(
                f"The line from {place_text(start)} to {place_text(end)} misses the field of view, "
                f"which reaches {field:.1f} pixels from the axis at ({middle}, {middle})."
            )
        return cls(a + first * unit, unit, last - first, middle)

    def at(self, along: float) -> Point:
        place = self.start + along * self.unit
        return float(self.middle - place.imag), float(self.middle + place.real)

    def text(self, along: float) -> str:
        return place_text(self.at(along))


def _checked(name: str, point: ArrayLike) -> Point:
    values = real_array(name, point).astype(float)
    if values.shape != (2,) or not np.isfinite(values).all():
        raise InputError(f"{name} must be two finite numbers (row, col), but is {point!r}.")
    return float(values[0]), float(values[1])


def _outermost(
    sinogram: Sinogram, line: _Line, edges: list[Crossing]
) -> tuple[list[Crossing], list[tuple[PatchFit, Hit]]]:
    """The edges from the first to the last that the line truly crosses, and those two's fits."""
    while len(edges) > 1:
        fitted = _fit(sinogram, line, edges[0], edges[-1])
        # The fit may show that the line passes by an edge, or stops short of it.
        met = [end is not None and -0.5 <= end[1].along <= line.length + 0.5 for end in fitted]
        if all(met):
            return edges, [end for end in fitted if end]
        edges = edges[not met[0] : len(edges) - (not met[1])]
    return edges, []


def _fit(
    sinogram: Sinogram, line: _Line, first: Crossing, last: Crossing
) -> list[tuple[PatchFit, Hit] | None]:
    """One fit for both edges if they are near enough to share noise, or else one each."""
    places = [line.start + crossing.along * line.unit for crossing in (first, last)]
    scale = max(first.scale, last.scale)
    if last.along - first.along < _APART * scale:
        scale = max(first.finer, last.finer)

    def fit(own: list[complex], scale: float) -> PatchFit | None:
        arcs = arcs_round(Smoothed.of(sinogram), own, scale)
        return PatchFit(sinogram, arcs) if arcs else None

    def met(fit: PatchFit | None, edge: Crossing) -> tuple[PatchFit, Hit] | None:
        hit = fit.hit(line.start, line.unit, edge.along, edge.gradient) if fit else None
        return (fit, hit) if fit and hit else None

    if last.along - first.along < 1.5 * EXTENT * scale:
        both = fit(places, scale)
        return [met(both, first), met(both, last)]
    return [met(fit(places[:1], first.scale), first), met(fit(places[1:], last.scale), last)]


def _deviation(fitted: list[tuple[PatchFit, Hit]]) -> float:
    """Of the distance between two hits, in pixels."""
    fits, hits = [fit for fit, _ in fitted], [hit for _, hit in fitted]
    if fits[0] is fits[1]:
        errors = [fits[0].error(hits, [-1, 1])]
    else:
        errors = [fits[0].error(hits[:1], [-1]), fits[1].error(hits[1:], [1])]
    # Both ends may lie on one ring. At different scales their stripes have little in common.
    rings = [parts for _, parts in errors]
    if fits[0].scale == fits[1].scale:
        rings = [np.sum(rings, axis=0)]
    return float(np.sqrt(sum(variance for variance, _ in errors) + sum(r @ r for r in rings)))
