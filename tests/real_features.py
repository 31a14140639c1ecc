"""What there is to see in each real scan, and how much of it a detection has found.

The places are model-labelled from pictures of the reconstructions. The Helsinki boundaries come
from a threshold. Each judge returns whether the target is met, and what was found in words.
"""

import warnings
from dataclasses import replace

import numpy as np
from scipy.ndimage import (
    binary_closing,
    binary_propagation,
    center_of_mass,
    distance_transform_edt,
    gaussian_filter,
    label,
)
from scipy.spatial import KDTree
from skimage.filters import threshold_otsu
from skimage.measure import find_contours

import napari_sma as sma
from napari_sma.phantoms import Ellipse, project

ADDED = [(0.16, 20), (0.08, 20), (0.04, 20), (0.3, 3), (0.16, 5), (0.08, 8)]  # contrast, radius
SPHERES = [
    *[(412, 514), (433, 369), (347, 477), (359, 530), (466, 510), (478, 584), (385, 344)],
    *[(537, 468), (431, 606), (337, 579), (434, 466), (343, 424), (395, 424), (526, 529)],
    *[(515, 397), (486, 451), (272, 477), (443, 419), (390, 573), (313, 381), (441, 555)],
    (313, 510),
]
CAN = (406, 478), 198  # its middle and its radius
RODS = [(145, 249), (194, 172), (286, 176), (279, 336), (186, 333), (237, 255)]  # and the container
BONES = [(55, 51), (71, 90), (96, 58), (42, 80)]
DENDRITES = [
    *[(492, 407), (524, 560), (580, 600), (800, 605), (875, 620), (935, 622), (415, 475)],
    *[(450, 570), (425, 675), (315, 615), (305, 800), (585, 925), (640, 985), (785, 925)],
    *[(848, 860), (590, 295)],
]
BEADS = [  # row, col and diameter
    *[(68, 305, 85), (85, 220, 45), (110, 438, 85), (145, 135, 110), (152, 230, 85)],
    *[(160, 320, 95), (200, 440, 95), (205, 530, 60), (222, 85, 55), (245, 185, 110)],
    *[(285, 68, 70), (240, 365, 90), (305, 445, 110), (290, 545, 90), (375, 88, 105)],
    *[(370, 190, 90), (350, 305, 100), (400, 525, 110), (458, 118, 52), (520, 180, 110)],
    *[(550, 305, 85), (540, 395, 90), (487, 468, 65), (470, 335, 85), (448, 278, 40)],
]
OAT_BODIES = [  # places inside each large, smooth body
    [(280, 870), (370, 1000), (370, 1150)],
    [(470, 650), (380, 820)],
    [(690, 1200), (590, 1340), (810, 1480)],
    [(830, 860), (990, 1100)],
    [(1250, 1180), (1250, 1380)],
    [(1530, 900), (1490, 1020)],
    [(1150, 460), (1220, 440)],
    [(560, 490), (600, 560)],
    [(450, 1240), (420, 1350)],
    [(510, 1520), (640, 1530)],
    [(940, 1700), (1040, 1740)],
]
VOIDS = [(199, 355), (170, 334)]  # of the quail


def read(path, **options):
    with warnings.catch_warnings(action="ignore", category=sma.InputWarning):
        return sma.read(path, **options)


def bones(folder):
    data = read(folder / "bones.tif", angles=np.arange(1200) * 0.2).data
    return sma.Sinogram(data, sma.FanBeam(np.arange(1200) * 0.2, 485, 970, 75.1, 2))


def empty_rows(folder):
    with warnings.catch_warnings(action="ignore", category=sma.InputWarning):
        stack = sma.read_stack(folder / "psi_empty.h5")
        stack = replace(stack, geometry=replace(stack.geometry, center=399.1))
        return [stack.sinogram(row) for row in range(len(stack))]


def added_places(turn):
    return 110 * np.exp(1j * (turn + np.arange(6) * np.pi / 3))


def with_added_discs(solid, turn=0.0):
    value = np.median(sma.reconstruct(solid)[200:360, 200:360])
    discs = [
        Ellipse(contrast * value, place.real, place.imag, radius, radius)
        for (contrast, radius), place in zip(ADDED, added_places(turn), strict=True)
    ]
    extra = project(discs, solid.geometry, solid.size, rays=5).data
    return sma.Sinogram(solid.data + extra, solid.geometry)


def boundaries(sinogram):
    image = gaussian_filter(sma.reconstruct(sinogram), 1)
    return np.concatenate(find_contours(image, np.quantile(image, 0.75) * 0.6))


def points_of(features):
    return np.concatenate([np.empty((0, 2)), *(feature.points for feature in features)])


def from_axis(found):
    return np.hypot(*(points_of(found.features) - found.size // 2).T)


def outlined(found, places, within):
    """The outline about each place that has one."""
    outlines = [feature for feature in found.features if feature.kind == "outline"]
    near = [[f for f in outlines if np.hypot(*np.subtract(f.center, p)) < within] for p in places]
    return [max(group, key=lambda f: f.area) for group in near if group]


def share_off(found, truth, within=3):
    return np.mean(KDTree(truth).query(points_of(found.features))[0] > within)


def judge_solid(found):
    rim = outlined(found, [(282, 279)], 5)
    return len(rim) == len(found.features) == 1, f"{len(rim)} rim of {len(found.features)} features"


def judge_added(found, turn=0.0):
    hits = outlined(found, [(280 - p.imag, 280 + p.real) for p in added_places(turn)], 3)
    others = len(found.features) - len(hits) - 1
    return (len(hits), others) == (6, 0), f"{len(hits)} closed, {others} false"


def judge_holes(found, truth):
    holes = [f for f in found.features if f.kind == "outline" and 7 < f.diameter < 15]
    rim, spot = outlined(found, [(286, 276)], 5), outlined(found, [(195, 184)], 3)
    off = share_off(found, np.concatenate([truth, points_of(spot)]))
    met = (len(rim), len(holes), len(spot)) == (1, 8, 1) and off <= 0.01
    return met, f"{len(rim)} rim, {len(holes)} holes, {len(spot)} spot; {off:.1%} elsewhere"


def judge_limited(found, truth):
    off = share_off(found, truth)
    return len(found.features) > 0 and off <= 0.01, f"{len(found.features)} pieces; {off:.1%} off"


def judge_spheres(found):
    spheres, offsets = outlined(found, SPHERES, 5), points_of(found.features) - CAN[0]
    distance = np.hypot(*offsets.T)
    angles = np.degrees(np.arctan2(*offsets[np.abs(distance - CAN[1]) < 20].T))
    can, air = len(np.unique(angles // 2)) / 180, np.count_nonzero(distance > CAN[1] + 30)
    met = len(spheres) == len(SPHERES) and can > 0.9 and not air
    return met, f"{len(spheres)} of {len(SPHERES)} spheres, {can:.0%} of the can; {air} in the air"


def judge_empty(detections):
    rows = sum(bool(found.features) for found in detections)
    return rows <= 1, f"a feature in {rows} of {len(detections)} rows"


def judge_tooth(found):
    """Its tissues all reach its surface, so each is an outline beside the others."""
    outlines = [f for f in found.features if f.kind == "outline"]
    cracks = [f for f in found.features if f.kind == "line" and f.jump < 0]
    parts, count = label(found.labels > 0)
    tooth = parts == 1 + np.argmax(np.bincount(parts.ravel())[1:]) if count else parts > 0
    rows, cols = np.rint(points_of(found.features)).astype(int).T
    whole = binary_closing(found.labels > 0, iterations=3)
    tooth = binary_propagation(tooth, mask=whole)
    air = np.count_nonzero(distance_transform_edt(~tooth)[rows, cols] > 3)
    rows, cols = np.rint(points_of(outlines)).astype(int).T
    tissue = np.count_nonzero(distance_transform_edt(tooth)[rows, cols] > 3) / 2
    met = np.count_nonzero(tooth) > 30_000 and tissue > 600 and not air
    words = f"{len(outlines)} outlines, {tissue:.0f} pixels of inner boundary, {len(cracks)} cracks"
    return met and found.at((342.6, 374.4)) in cracks, f"{words}; {air} in the air"


def judge_rods(found):
    hits = outlined(found, RODS, 8)
    others = len(found.features) - len(hits)
    return (len(hits), others) == (6, 0), f"{len(hits)} outlines of 6; {others} others"


def judge_dendrites(found):
    points = points_of(found.features)
    hits = np.count_nonzero(KDTree(points).query(DENDRITES)[0] < 35)
    # A ring keeps its distance from the axis, to 3 pixels, over more than any dendrite does.
    rings = 0
    for feature in found.features:
        distance = np.hypot(*(feature.points - found.size // 2).T)
        if len(distance) > 100:
            runs = np.lib.stride_tricks.sliding_window_view(distance, 100)
            rings += bool(((np.ptp(runs, axis=1) < 6) & (runs[:, 0] < 400)).any())
    return hits == len(DENDRITES) and not rings, f"{hits} of {len(DENDRITES)}; {rings} rings"


def judge_bones(found):
    hits, air = outlined(found, BONES, 4), np.count_nonzero(from_axis(found) > 58)
    return (len(hits), air) == (4, 0), f"{len(hits)} bones; {air} beyond 58 pixels"


def judge_fibres(found, image):
    """The cores are the only places above 40% of the brightest, and a rim lies 27 pixels away."""
    smooth = gaussian_filter(image, 1)
    parts, count = label(smooth > 0.4 * smooth.max())
    cores = np.array(center_of_mass(smooth, parts, range(1, count + 1)))
    tree, rims, others = KDTree(cores), np.zeros((count, 36), bool), 0
    for feature in found.features:
        distances, nearest = tree.query(feature.points)
        on_rim, offsets = np.abs(distances - 27) < 6, feature.points - cores[nearest]
        sectors = (np.degrees(np.arctan2(*offsets.T)) // 10).astype(int)
        rims[nearest[on_rim], sectors[on_rim]] = True
        others += np.mean(on_rim | (distances < 10)) < 0.5
    cored = [bool(outlined(found, [core], 3)) for core in cores]
    whole = np.count_nonzero((rims.mean(axis=1) > 0.9) & cored)
    return whole >= 57 and others <= 60, f"{whole} of {count} fibres whole; {others} other features"


def judge_beads(found):
    outlines = [feature for feature in found.features if feature.kind == "outline"]
    closed = sum(
        any(
            np.hypot(f.center[0] - row, f.center[1] - col) < size / 5
            and 0.75 < f.diameter / size < 1.25
            for f in outlines
        )
        for row, col, size in BEADS
    )
    return closed >= 22, f"{closed} of {len(BEADS)} beads closed, {len(found.pores)} hollows"


def judge_oat(found, image):
    smooth = gaussian_filter(image, 1.5)
    field = np.hypot(*(np.indices(image.shape) - len(image) // 2)) < 0.49 * len(image)

    def explained(labels):
        own, values = labels[field], smooth[field]
        means = np.bincount(own, values) / np.maximum(np.bincount(own), 1)
        return 1 - np.var(values - means[own]) / np.var(values)

    dense = smooth > threshold_otsu(smooth[field])
    ours, otsu = (
        explained(found.labels),
        explained(np.where(dense, 2 * label(dense)[0] + 1, 2 * label(~dense)[0])),
    )
    bodies = [{int(found.labels[place]) for place in places} for places in OAT_BODIES]
    whole = len({min(labels) for labels in bodies if len(labels) == 1})
    words = f"{whole} of {len(bodies)} large bodies whole; {ours:.0%} explained, by Otsu {otsu:.0%}"
    return whole == len(bodies) and ours >= otsu, words


def judge_quail(found):
    voids, tube = outlined(found, VOIDS, 5), outlined(found, [(278, 278)], 25)
    met = len(voids) == 2 and all(f.is_pore for f in voids) and tube[0].diameter > 50
    return met, f"the tube, and {len(voids)} of 2 voids"


def cases(folder):
    """For each scan: how to get it, and its judge."""

    def helsinki(name):
        return read(folder / f"htc2022_{name}.mat")

    def with_image(name, judge):
        return lambda found: judge(found, sma.reconstruct(read(folder / name)))

    def against_truth(judge):
        return lambda found: judge(found, boundaries(helsinki("ta_full")))

    return {
        "solid disc": (lambda: helsinki("solid_disc_full"), judge_solid),
        "six added discs": (lambda: with_added_discs(helsinki("solid_disc_full")), judge_added),
        "disc with holes": (lambda: helsinki("ta_full"), against_truth(judge_holes)),
        "the same over 60°": (lambda: helsinki("ta_sparse_example"), against_truth(judge_limited)),
        "spheres": (lambda: read(folder / "psi_spheres.h5"), judge_spheres),
        "tooth": (lambda: read(folder / "tooth.h5"), judge_tooth),
        "rods": (lambda: read(folder / "sinogram_360_neutron_image.tif"), judge_rods),
        "dendrites": (lambda: read(folder / "RealDataDend.mat"), judge_dendrites),
        "oat": (lambda: read(folder / "oat.nx"), with_image("oat.nx", judge_oat)),
        "fibres": (lambda: read(folder / "fibres.npy"), with_image("fibres.npy", judge_fibres)),
        "basalt": (lambda: read(folder / "basalt.mat"), judge_beads),
        "quail at 50 kV": (lambda: read(folder / "quail_50kV.mat"), judge_quail),
        "quail at 120 kV": (lambda: read(folder / "quail_120kV.mat"), judge_quail),
        "bones": (lambda: bones(folder), judge_bones),
    }
