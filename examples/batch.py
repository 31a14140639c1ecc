"""Find the edges in every slice of a scan: python examples/batch.py [FILE [OUT]]."""

import sys
import tempfile
from pathlib import Path

import napari_sma as sma

SAMPLE = Path(__file__).parents[1] / "sample_data" / "inserts.h5"

stack = sma.read_stack(sys.argv[1] if len(sys.argv) > 1 else SAMPLE)
print(stack)

with tempfile.TemporaryDirectory() as scratch:
    out = sys.argv[2] if len(sys.argv) > 2 else Path(scratch) / "edges.zarr"
    # With resume, running this again after an interruption does only what is left.
    volume = sma.scan_stack(stack, out, guarantee="volume", min_jump=0.03, resume=True)
    print(volume)

    # The arrays are lazy: this goes through them one slice at a time.
    counts = volume.significant.sum(axis=(1, 2)).compute()
    for row, count in zip(volume.rows, counts, strict=True):
        print(f"row {row}: {count} pixels at an edge")
