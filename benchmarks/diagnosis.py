"""The cause that is named, against the true one.

    python benchmarks/diagnosis.py [PART ...]     about 10 minutes for all parts

The spoiled scans are those of tests/spoiled_scans.py. The real ones need SMA_REAL_DATA.
"""

import os
import sys
import warnings
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from calibration import real_scans
from spoiled_scans import BEAMS, FAULTS, attenuation, geometry_of, outcome, quietly, stack_of

import napari_sma as sma


def spoiled_scans():
    """Three strengths in each cell. "right" has no doubts, and the sound scan's diameters."""
    print(f"| Fault | Strengths | True cause | {' | '.join(BEAMS)} |\n{'|---' * 7}|")
    total = Counter()
    for kind, (cause, strengths) in FAULTS.items():
        cells = []
        for beam in BEAMS:
            if kind in ("curved detector", "sense") and "turn" in beam:
                cells.append("")
                continue
            found = [outcome(kind, strength, beam) for strength in strengths]
            total.update(
                "named" if f == cause else f if f in ("right", "missed") else "other" for f in found
            )
            cells.append(", ".join(found))
        shown = ", ".join(f"{strength:g}" for strength in strengths)
        print(f"| {kind} | {shown} | {cause} | {' | '.join(cells)} |", flush=True)
    print(dict(total))


def sound_scans():
    """Random bodies, beams and doses. A third have a drifting background, a third are cut off."""
    random, causes, moved = np.random.default_rng(0), Counter(), 0
    for index in range(200):
        size = int(random.choice([128, 192, 256]))
        beam = BEAMS[index % 4]
        views = int(
            size * random.uniform(1.2, 2) * (1 if beam in ("half turn", "short scan") else 2)
        )
        geometry = geometry_of(beam, size, views)
        pores = [
            (random.uniform(-1, 0.6), *random.uniform(-0.2, 0.2, 2), random.uniform(0.01, 0.06))
            for _ in range(random.integers(8))
        ]
        body = (1, *random.uniform(-0.04, 0.04, 2), 0.62 if index % 3 == 2 else 0.36)
        data = attenuation(geometry, size, parts=[body, *pores])
        if index % 3 == 1:
            time, across = np.linspace(0, 1, views)[:, None], np.linspace(-1, 1, size)
            data = data + 0.03 * time + 0.02 * np.sin(random.uniform(2, 9) * time) * across
        stack = stack_of(data, geometry, index, photons=10 ** random.uniform(3, 4.5))
        sinogram = quietly(stack)
        others = replace(stack, repairs=set(stack.repairs) - {"motion"})
        moved += not np.array_equal(sinogram.data, quietly(others).data)
        causes[next(iter(sma.trust_check(sinogram).causes), "passes")] += 1
    print(f"200 sound scans: {dict(causes)}; {moved} moved")


def real():
    if not (folder := os.environ.get("SMA_REAL_DATA")):
        return
    others = [
        "oat.nx",
        "fibres.npy",
        "basalt.mat",
        "quail_50kV.mat",
        "quail_120kV.mat",
        "pepper.nx",
    ]
    scans = [(name, sinogram) for name, sinogram, _ in real_scans()]
    print("| Scan | Verdict | Causes | Artefacts | Lined up |\n|---|---|---|---|---|")
    for name, sinogram in [*scans, *((name, sma.read(Path(folder) / name)) for name in others)]:
        check = sma.trust_check(sinogram)
        share = "" if check.artefact_share is None else f"{check.artefact_share:.1%}"
        moved = "yes" if any(note.startswith("Lined up") for note in sinogram.notes) else "no"
        print(
            f"| {name} | {check.verdict} | {', '.join(check.causes)} | {share} | {moved} |",
            flush=True,
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", sma.InputWarning)
    for part in (spoiled_scans, sound_scans, real):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
            print()
