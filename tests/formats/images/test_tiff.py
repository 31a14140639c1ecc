"""TIFF and PNG in the layouts that other programs write."""

import imagecodecs
import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from raw_scans import ANGLES, assert_is_row, counts, integrals, noted, volume

import napari_sma as sma
from napari_sma.formats.images import series, tiff_pages
from napari_sma.formats.images.series import FileSeries, open_image

FRAMES = np.random.default_rng(0).integers(0, 60_000, (7, 37, 40)).astype(np.uint16)
LAYOUTS = [
    {},
    {"byteorder": ">", "rowsperstrip": 3},
    {"bigtiff": True},
    {"compression": "lzw", "rowsperstrip": 5, "predictor": True},
    {"compression": "packbits", "rowsperstrip": 37},
    {"compression": "zstd", "tile": (16, 16)},
    {"tile": (32, 16)},
]


def write(path, data, **options):
    tifffile.imwrite(path, data, **{"photometric": "minisblack", **options})
    return path


def read(path, **options):
    return noted(sma.read, path, angles=ANGLES, values="line integrals", **options)[0]


@pytest.fixture(scope="module")
def arrays(tmp_path_factory):
    """The same frames in a file of each layout, and in a folder that mixes them."""
    folder = tmp_path_factory.mktemp("layouts")
    stacks = [write(folder / f"all{i}.tif", FRAMES, **o) for i, o in enumerate(LAYOUTS)]
    singles = [write(folder / f"{i}.tif", FRAMES[i], **o) for i, o in enumerate(LAYOUTS)]
    return [*map(open_image, stacks), FileSeries(singles)]


@pytest.mark.slow
@given(st.tuples(*map(st.slices, FRAMES.shape)))
def test_every_layout_slices_like_numpy(arrays, key):
    for array in arrays:
        np.testing.assert_array_equal(array[key], FRAMES[key])


def test_files_of_one_size_may_still_differ_in_layout(tmp_path):
    frames = [FRAMES[0], FRAMES[1], -(FRAMES[2] // 2).astype("i2"), FRAMES[3].astype("f2")]
    paths = [write(tmp_path / f"{i}.tif", f, metadata=None) for i, f in enumerate(frames)]
    assert paths[2].stat().st_size == paths[3].stat().st_size
    np.testing.assert_array_equal(FileSeries(paths)[:, 5], [frame[5] for frame in frames])
    write(paths[1], FRAMES[1].T, metadata=None)
    with pytest.raises(sma.InputError, match=r"1\.tif has shape \(40, 37\)"):
        FileSeries(paths)[:, 5]


@pytest.mark.parametrize("options", [{}, {"compression": "lzw", "rowsperstrip": 4}])
def test_a_row_loads_no_whole_image(tmp_path, monkeypatch, options):
    paths = [
        write(tmp_path / f"{i}.tif", frame, datetime=f"2020:01:01 00:00:0{i}", **options)
        for i, frame in enumerate(FRAMES)
    ]
    data, parsed = FileSeries(paths), []
    monkeypatch.delattr(tifffile.TiffPage, "asarray")
    monkeypatch.setattr(
        series, "read_page", lambda *a: parsed.append(a) or tiff_pages.read_page(*a)
    )
    for _ in range(2):
        np.testing.assert_array_equal(data[:, 9], FRAMES[:, 9])
    assert len(parsed) == (7 if options else 1)


@pytest.mark.parametrize("second", [{}, {"compression": "zlib"}, {"truncate": True}])
def test_two_blocks_of_pages(tmp_path, second):
    write(path := tmp_path / "scan.tif", volume()[:40])
    write(path, volume()[40:], append=True, **second)
    assert_is_row(read(path))


def test_images_of_another_shape_are_named(tmp_path):
    write(path := tmp_path / "scan.tif", volume())
    write(path, np.ones((9, 9)), append=True)
    assert "shape (9, 9), which are left out" in " ".join(read(path).notes)


def test_ome_over_two_files(tmp_path):
    parts = "".join(
        f'<TiffData FirstZ="{45 * i}" FirstC="0" FirstT="0" IFD="0" PlaneCount="45">'
        f'<UUID FileName="part{i}.ome.tif">urn:uuid:{i}</UUID></TiffData>'
        for i in range(2)
    )
    for i in range(2):
        xml = (
            '<?xml version="1.0"?><OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" '
            f'UUID="urn:uuid:{i}"><Image ID="Image:0"><Pixels ID="Pixels:0" Type="float" '
            'DimensionOrder="XYZCT" SizeX="64" SizeY="5" SizeZ="90" SizeC="1" SizeT="1" '
            f'PhysicalSizeX="2.5"><Channel ID="Channel:0" SamplesPerPixel="1"/>{parts}'
            "</Pixels></Image></OME>"
        )
        half = volume()[45 * i :][:45].astype("f4")
        write(tmp_path / f"part{i}.ome.tif", half, description=xml, metadata=None, ome=False)
    for i in range(2):
        assert_is_row(sinogram := read(tmp_path / f"part{i}.ome.tif"))
    assert (sinogram.geometry.pixel_size, sinogram.geometry.unit) == (2.5, "um")
    (tmp_path / "part1.ome.tif").unlink()
    with pytest.raises(sma.InputError, match=r"part1\.ome\.tif, which is missing"):
        sma.read(tmp_path / "part0.ome.tif")


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"imagej": True, "resolution": (4, 4), "metadata": {"unit": "micron"}}, (0.25, "um")),
        ({"imagej": True, "resolution": (4, 1), "metadata": {"unit": "\\u00B5m"}}, (0.25, "um")),
        ({"imagej": True, "resolution": (72, 72), "metadata": {"unit": "inch"}}, (1, None)),
        ({"resolution": (300, 300)}, (1, None)),
        ({"ome": True, "metadata": {"PhysicalSizeX": 3, "PhysicalSizeXUnit": "nm"}}, (3, "nm")),
    ],
)
def test_pixel_sizes(tmp_path, options, expected):
    geometry = read(write(tmp_path / "a.tif", integrals().astype("f4"), **options)).geometry
    assert (geometry.pixel_size, geometry.unit) == expected


def test_pixel_size_of_a_folder_and_of_a_transposed_sinogram(tmp_path):
    options = {"imagej": True, "metadata": {"unit": "mm"}}
    for index, view in enumerate(volume().astype("f4")):
        write(tmp_path / f"{index}.tif", view, resolution=(2, 2), **options)
    assert read(tmp_path).geometry.pixel_size == 0.5
    write(path := tmp_path / "a.tif", integrals().T.astype("f4"), resolution=(1, 8), **options)
    assert read(path).geometry.pixel_size == 0.125


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("suffix", [".png", ".tif"])
def test_grey_in_any_number_of_channels(tmp_path, suffix, channels):
    def save(path, image):
        if suffix == ".png":
            return path.write_bytes(imagecodecs.png_encode(image))
        kind = {"photometric": "rgb"} if channels > 2 else {"planarconfig": "contig"}
        return write(path, image.squeeze(), **kind if channels > 1 else {})

    image = np.repeat(FRAMES[0][..., None], channels, axis=2)
    if channels % 2 == 0:
        image[..., -1] = 65535
    save(path := tmp_path / f"a{suffix}", image)
    np.testing.assert_array_equal(open_image(path)[...], FRAMES[0])
    if channels > 2:
        image[3, 4, 1] += 1
        save(path, image)
        with pytest.raises(sma.InputError, match="RGB image in colour"):
            sma.read(path)


def test_stack_of_grey_saved_as_rgb(tmp_path):
    write(tmp_path / "a.tif", np.repeat(FRAMES[..., None], 3, axis=3), photometric="rgb")
    np.testing.assert_array_equal(open_image(tmp_path / "a.tif")[:, 3], FRAMES[:, 3])


def test_png_folder_and_sinogram(tmp_path):
    for name, frames in zip(("view", "flat", "dark"), counts(), strict=True):
        for index, frame in enumerate(frames):
            (tmp_path / f"{name}_{index}.png").write_bytes(imagecodecs.png_encode(frame))
    assert_is_row(noted(sma.read, tmp_path, angles=ANGLES)[0])
    image = (50_000 * np.exp(-integrals())).round().astype(np.uint16)
    (tmp_path / "sinogram.png").write_bytes(imagecodecs.png_encode(image))
    assert_is_row(noted(sma.read, tmp_path / "sinogram.png")[0])
