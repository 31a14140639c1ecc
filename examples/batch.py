"""List a scan's bodies and pores with their volumes: python examples/batch.py [FILE [OUT]]."""

import sys
import tempfile
from pathlib import Path

import napari_sma as sma

SAMPLE = Path(__file__).parents[1] / "sample_data" / "inserts.h5"

stack = sma.read_stack(sys.argv[1] if len(sys.argv) > 1 else SAMPLE)
print(stack)

with tempfile.TemporaryDirectory() as scratch:
    out = sys.argv[2] if len(sys.argv) > 2 else Path(scratch) / "bodies.zarr"
    # With resume, running this again after an interruption does only what is left.
    volume = sma.detect_stack(stack, out, guarantee="volume", resume=True)
    print(volume)

    bodies = volume.bodies()
    for i, label in enumerate(bodies["label"]):
        size = f"{bodies['volume'][i]:.4g} {bodies['volume_unit'][i]}"
        rows = f"rows {bodies['first_slice'][i]} to {bodies['last_slice'][i]}"
        kind = "pore" if bodies["is_pore"][i] else "body"
        print(f"{kind} {label}: {size} in {rows}", "(cut off)" if bodies["cut_off"][i] else "")
