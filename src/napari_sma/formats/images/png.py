"""PNG images, of 8 or 16 bits."""

import struct
from pathlib import Path

from ...base.arrays import Array
from ...base.limits import require_memory
from ..failures import reading
from ..file_arrays import FileArray, Key, grey_levels

_HEADER = struct.Struct(">8s8xIIB")
_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_MOST_CHANNELS = 4


class PngArray(FileArray):
    """The image in a PNG file, which can only be loaded whole."""

    kind = "a PNG file"

    def __init__(self, path: Path) -> None:
        with reading(path, self.kind), path.open("rb") as file:
            signature, width, height, bits = _HEADER.unpack(file.read(_HEADER.size))
            if signature != _SIGNATURE:
                raise ValueError("it lacks the signature")
        super().__init__(path, (height, width), "u2" if bits == 16 else "u1")

    def _read(self, key: Key) -> Array:
        # Pillow would cut 16-bit grey that was saved as RGB to 8 bits.
        from imagecodecs import png_decode

        require_memory(_MOST_CHANNELS * self.size * self.dtype.itemsize, f"The image {self.path}")
        image = png_decode(self.path.read_bytes())
        return image[key] if image.ndim == 2 else grey_levels(self.path, image)[key]
