"""A cone-beam scan of spheres, written as each laboratory scanner writes it."""

import struct
from dataclasses import dataclass, field

import numpy as np
import tifffile
from skimage.measure import find_contours

import napari_sma as sma

# x, y, z and diameter in mm. The first three are cut through their centres by the source's plane.
SPHERES = ((-2.4, 1.0, 0, 4.0), (2.6, 1.6, 0, 3.0), (0.8, -3.0, 0, 3.4), (3.4, -1.4, 1.9, 1.6))
ATTENUATION = 0.15  # per mm
BEAM = 50_000


@dataclass
class Scan:
    angles: np.ndarray = field(default_factory=lambda: np.arange(180) * 2.0)
    sense: int = 1
    to_axis: float = 40.0
    to_detector: float = 120.0
    pitch: float = 0.3
    rows: int = 9
    columns: int = 128
    center: float = 65.2
    source_row: float = 4.0
    shifts: np.ndarray | None = None  # (rows, columns) by which each view must move to line up
    aspect: float = 1.0  # a pixel's height over its width
    axis_offset: float = 0.0  # mm to the side of the ray that meets the detector square on
    tilt: float = 0.0  # columns by which the axis moves from one row to the next
    curved: bool = False

    @property
    def voxel(self):
        return self.pitch * self.to_axis / self.to_detector

    def transmission(self):
        """Chords through the spheres from the source to three points across each pixel."""
        turn = np.radians(self.sense * self.angles)[:, None, None]
        shifts = np.zeros((len(turn), 2)) if self.shifts is None else self.shifts
        fine = (np.arange(3 * self.columns) - 1) / 3
        up = self.source_row - np.arange(self.rows)[:, None] - shifts[:, :1, None]
        u = (fine + shifts[:, 1, None, None] - self.center + self.tilt * up) * self.pitch
        u = u + self.axis_offset * self.to_detector / self.to_axis
        u = self.to_detector * np.tan(u / self.to_detector) if self.curved else u
        v = up * self.pitch * self.aspect
        length = np.sqrt(u**2 + v**2 + self.to_detector**2)
        total = 0
        for x, y, z, diameter in SPHERES:
            across = x * np.cos(turn) + y * np.sin(turn) + self.axis_offset
            along = self.to_axis - x * np.sin(turn) + y * np.cos(turn)
            nearest = (across * u + along * self.to_detector + z * v) / length
            missed = across**2 + along**2 + z**2 - nearest**2
            total = total + 2 * np.sqrt(np.maximum(diameter**2 / 4 - missed, 0))
        return np.exp(-ATTENUATION * total).reshape(len(turn), self.rows, -1, 3).mean(axis=3)

    def counts(self, beam=BEAM):
        return np.random.default_rng(0).poisson(beam * self.transmission()).astype(np.uint16)

    def pattern(self):
        return np.random.default_rng(1).uniform(0.8, 1, (self.rows, self.columns)) * BEAM


def assert_spheres(sinogram, scan):
    """The spheres have their diameters to 0.5%, their attenuation, and are round."""
    assert sinogram.geometry.unit == "mm"
    assert abs(sinogram.center - scan.center) < 0.15
    image = sma.reconstruct(sinogram)
    outlines = [line for line in find_contours(image, ATTENUATION / 2) if len(line) > 40]
    areas = [abs(np.sum(o[:-1, 0] * o[1:, 1] - o[1:, 0] * o[:-1, 1])) / 2 for o in outlines]
    diameters = 2 * np.sqrt(np.sort(areas) / np.pi) * sinogram.geometry.image_pixel_size
    np.testing.assert_allclose(diameters, sorted(s[3] for s in SPHERES[:3]), rtol=0.005)
    inside = image[image > ATTENUATION / 2]
    assert abs(np.median(inside) / ATTENUATION - 1) < 0.01
    radii = [np.hypot(*(o - (o.min(axis=0) + o.max(axis=0)) / 2).T) for o in outlines]
    assert max(map(np.std, radii)) < 0.15


def write_views(folder, name, views, first=0):
    folder.mkdir(exist_ok=True)
    for number, view in enumerate(views, first):
        tifffile.imwrite(folder / name.format(number), view, photometric="minisblack")


def write_ini(path, sections, line="{}={}"):
    lines = []
    for name, values in sections.items():
        lines += [f"[{name}]", *(line.format(*v) for v in values.items() if v[1] is not None)]
    path.write_bytes("\r\n".join([*lines, ""]).encode("cp1252"))
    return path


def write_xre(folder, scan, **changes):
    """The stated centre is off, as it is in real files."""
    write_views(folder, "scan_{:06}.tif", scan.counts(scan.pattern()) + 700)
    write_views(folder, "io{:06}.tif", [(scan.pattern() + 700).round().astype(np.uint16)] * 2)
    write_views(folder, "di{:06}.tif", [np.full((scan.rows, scan.columns), 700, np.uint16)])
    values = {
        "SOD": scan.to_axis,
        "SDD": scan.to_detector,
        "Pixel size": scan.pitch,
        "COR": scan.center - 2.6,
        "VC": scan.source_row,
        "Start angle": scan.angles[0],
        "Last angle": scan.angles[-1],
        "Direction": scan.sense,
    }
    sections = {"CT-parameters OUT": {"Pixel size": 7}, "CT-parameters IN": values | changes}
    path = write_ini(folder / "data settings XRE.txt", sections, '{} = "{}"')
    path.write_bytes(path.read_bytes() + b"[Script]\r\nmove tube; wait\r\n  and on\r\n")
    return path


def write_nikon(folder, scan, **changes):
    write_views(folder, "Part 7_{:04}.tif", scan.counts(), 1)
    values = {
        "Name": "Part 7",
        "InputSeparator": "_",
        "InputFolderName": "",
        "SrcToObject": scan.to_axis,
        "SrcToDetector": scan.to_detector,
        "DetectorPixelsX": scan.columns,
        "DetectorPixelsY": scan.rows,
        "DetectorPixelSizeX": scan.pitch,
        "DetectorPixelSizeY": None if scan.aspect == 1 else scan.pitch * scan.aspect,
        "DetectorOffsetY": (scan.source_row - (scan.rows - 1) / 2) * scan.pitch * scan.aspect,
        "CentreOfRotationTop": 0.0,
        "WhiteLevel": BEAM,
        "Projections": len(scan.angles),
        "InitialAngle": scan.angles[0],
        "AngularStep": scan.angles[1] - scan.angles[0],
        "Units": "mm",
    }
    return write_ini(folder / "Part 7.xtekct", {"XTekCT": values | changes})


def write_skyscan(folder, scan, **changes):
    write_views(folder, "bone01{:04}.tif", scan.counts())
    write_views(folder, "bone01_rec{:04}.tif", np.ones((len(scan.angles) + 9, 4, 5), np.uint8))
    for preview in ("bone01_arc.tif", "bone01_pp1.tif"):
        write_views(folder, preview, np.ones((1, 4, 5), np.uint8))
    values = {
        "Filename Prefix": "bone01",
        "Number Of Files": f"  {len(scan.angles)}",
        "Number of Rows": scan.rows,
        "Number Of Columns": scan.columns,
        "Optical Axis (line)": scan.rows - 1 - scan.source_row,
        "Object to Source (mm)": scan.to_axis,
        "Camera to Source (mm)": scan.to_detector,
        "Image Pixel Size (um)": 1000 * scan.voxel,
        "Reference Intensity": BEAM,
        "Rotation Step (deg)": scan.angles[1] - scan.angles[0],
        "Rotation Direction": "CC",
        "Scanning Trajectory": "ROUND",
    }
    sections = {"System": {"Camera Pixel Size (um)": 9}, "Acquisition": values | changes}
    write_ini(folder / "bone01_rec.log", sections | {"Reconstruction": {"Pixel Size (um)": 3}})
    return write_ini(folder / "bone01.log", sections)


def write_waygate(folder, scan, table=None, window=None, **changes):
    """One more image closes the turn. `table` holds the columns of the .pcp file.

    `window` is the amplitude of the detector's shifts, and the width that the images are cut from.
    """
    count, views = len(scan.angles), scan.counts()
    write_views(folder, "plug{:05}.tif", [*views, views[0]], 1)
    for applied in ("plug_bright_60kV.tif", "plug_Dark_3000.tif"):
        write_views(folder, applied, views[:1])
    geometry = {"FDD": scan.to_detector, "FOD": scan.to_axis, "VoxelSizeX": scan.voxel}
    geometry["VoxelSizeY"] = scan.voxel * scan.aspect
    sections = {
        "Geometry": geometry | {"cx": (scan.columns - 1) / 2, "cy": scan.source_row} | changes,
        "CalibValue": {"NumberImages": 18},
        "CT": {"NumberImages": count, "RotationSector": count * (scan.angles[1] - scan.angles[0])},
        "Image": {"DimX": scan.columns, "DimY": scan.rows, "FreeRay": BEAM},
    }
    if window is not None:
        sections["DetectorShift"] = {"Enable": 1, "Amplitude": window[0]}
        sections["Image"] |= {"Left": 4, "Right": 3 + window[1]}
    if table is not None:
        table = {"ImgNr": range(1, count + 1), "RotPos": scan.angles, **table}
        lines = [("datos|x",), (*table, "Time")]
        lines += [(*cells, "2020-01-02 03:04:05") for cells in zip(*table.values(), strict=True)]
        (folder / "plug.pcp").write_text("\n".join("\t".join(map(str, line)) for line in lines))
    return write_ini(folder / "plug.pca", sections)


def write_zeiss(folder, scan, **changes):
    count, views = len(scan.angles), scan.counts(scan.pattern())
    shifts = np.zeros((count, 2)) if scan.shifts is None else scan.shifts
    whole = {"NoOfImages": count, "ImageWidth": scan.columns, "ImageHeight": scan.rows}
    whole |= {"DataType": 5, "XrayGeometry": 1, "AcquisitionMode": 0}
    real = {"Angles": scan.angles, "PixelSize": 1000 * scan.voxel, "ExpTimes": [2] * count}
    real |= {"StoRADistance": [-scan.to_axis] * count}
    real |= {"DtoRADistance": [scan.to_detector - scan.to_axis] * count}
    streams = {
        **{f"ImageInfo/{name}": np.array(value, "<u4") for name, value in whole.items()},
        **{f"ImageInfo/{name}": np.array(value, "<f4") for name, value in real.items()},
        **{f"ImageData{i // 100 + 1}/Image{i + 1}": view for i, view in enumerate(views)},
        "ReferenceData/Image": (scan.pattern() / 2).astype("<f4"),
        "ReferenceData/DataType": np.array(10, "<u4"),
        "ReferenceData/ExpTime": np.array(1, "<f4"),
        "Alignment/Y-Shifts": shifts[:, 0].astype("<f4"),
        "Alignment/X-Shifts": shifts[:, 1].astype("<f4"),
    }
    streams |= {name.replace("__", "/"): value for name, value in changes.items()}
    folder.mkdir(exist_ok=True)
    kept = {name: value.tobytes() for name, value in streams.items() if value is not None}
    return write_ole(folder / "scan.txrm", kept)


WRITERS = {
    "xre": write_xre,
    "nikon": write_nikon,
    "skyscan": write_skyscan,
    "waygate": write_waygate,
    "zeiss": write_zeiss,
}


def write_ole(path, streams):
    """A compound file of version 4, with an unused sector inside each longer stream."""
    end, free, size = 0xFFFFFFFE, 0xFFFFFFFF, 4096
    sectors, fat, small, small_fat = [], [], [], []

    def store(data, blocks, table, size):
        start = len(blocks)
        for at in range(0, len(data), size):
            if at == size:
                table[-1] += 1
                blocks.append(b"\xff" * size)
                table.append(free)
            blocks.append(data[at : at + size].ljust(size, b"\0"))
            table.append(len(blocks))
        table[-1] = end
        return start

    # Each entry is [name, kind, next sibling, first child, start, length].
    entries = {"": ["Root Entry", 5, free, free, end, 0]}
    for name, data in streams.items():
        parent = ""
        for part in name.split("/"):
            if (key := f"{parent}/{part}") not in entries:
                entries[key] = [part, 1, entries[parent][3], free, 0, 0]
                entries[parent][3] = len(entries) - 1
            parent = key
        where = (small, small_fat, 64) if len(data) < size else (sectors, fat, size)
        entries[key][1], entries[key][4:] = 2, (store(data, *where), len(data))
    entries[""][4:] = store(b"".join(small), sectors, fat, size), 64 * len(small)
    small_table = np.array(small_fat + [free] * (-len(small_fat) % 1024), "<u4").tobytes()
    small_start = store(small_table, sectors, fat, size)
    directory = b"".join(
        struct.pack(
            "<64sHBBIII36xIQ", name.encode("utf-16-le"), 2 * len(name) + 2, kind, 1, free, *rest
        )
        for name, kind, *rest in entries.values()
    )
    directory_start = store(directory, sectors, fat, size)
    tables = -(-len(fat) // 1023)
    places = [*range(len(fat), len(fat) + tables), *[free] * (109 - tables)]
    fat += [0xFFFFFFFD] * tables + [free] * (1023 * tables - len(fat))
    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack(
        "<16x5H6x9I109I",
        *(0x3E, 4, 0xFFFE, 12, 6, -(-len(directory) // size), tables, directory_start, 0, size),
        *(small_start, len(small_table) // size, end, 0, *places),
    )
    path.write_bytes(header.ljust(size, b"\0") + b"".join(sectors) + np.array(fat, "<u4").tobytes())
    return path
