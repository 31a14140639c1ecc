"""The work on a volume's slices, as it runs in a thread or on a cluster's worker."""

import socket
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..base.arrays import Array
from ..base.cache import Cache
from ..base.checks import InputError, collected
from ..base.limits import out_of_memory
from ..prepare.held_rows import runs
from ..prepare.slicer import ARRAYS
from ..prepare.stack import is_cone_beam
from .findings import examine
from .fingerprints import in_memory, reading_ahead, slice_digest
from .inputs import Slices
from .layout import Findings, Folder, read_header
from .verdicts import judged

_BLOCK_BYTES = 128e6
_BLOCK_ROWS = 8


@dataclass(frozen=True)
class Job:
    """Testing `slices` within `mask` as the volume's `settings` say, into the folder `out`.

    The slice `checked` gets the trust check too.
    """

    slices: Slices
    mask: Array | None
    out: Path
    settings: dict[str, Any]
    checked: int | None = None
    shared: Cache = field(default_factory=Cache)  # by the threads of one process

    def loaded(self, block: range) -> "Job":
        """This job, with the input of the slices in `block` in memory.

        The slices of a cone beam instead share one stack, whose band of rows slides with them.
        """
        stack, rows = self.slices.stack, self.slices.rows[block.start : block.stop]
        if is_cone_beam(stack):
            held = self.shared.get("stack", None, lambda: reading_ahead(stack))
            slice_digest(held, rows[0])  # reads what is new, so a fault in that shows here
        else:
            held = in_memory(stack, rows)
        return replace(self, slices=replace(self.slices, stack=held))

    def compute(self, index: int) -> Findings:
        """One slice's results, with the notes that are its own."""
        stack, row = self.slices.stack, self.slices.rows[index]
        # Slices repeat each other's notes, so these are recorded, and said once at the end.
        with collected():
            sinogram = self.slices.sinogram(index)
            if sinogram.size != self.settings["size"]:
                raise InputError(
                    f"Its image is {sinogram.size} pixels wide, and those of the volume are "
                    f"{self.settings['size']}. Give this row a run of its own."
                )
            findings = examine(sinogram, self.settings, self.mask)
            findings.record.update(judged(sinogram, self.settings, index, index == self.checked))
        notes = [note for note in findings.record["notes"] if note not in stack.notes]
        findings.record.update(notes=notes, center=sinogram.center, input=slice_digest(stack, row))
        return findings

    def run(self, block: range) -> dict[int, str | None]:
        """Bring the slices in `block` up to date. Safe to repeat.

        Returns for each why its earlier result was not kept, if there was one.
        """
        try:
            return self._run(block)
        except MemoryError as error:
            raise out_of_memory(f"The work on row {self.slices.rows[block[0]]}") from error

    def _run(self, block: range) -> dict[int, str | None]:
        try:
            job = self.loaded(block)
        except InputError as error:
            self._require_input()
            if len(block) == 1:
                self._unreadable(block[0], error)
                return {block[0]: None}
            # If the rows cannot be read together, each one is tried alone and has its own error.
            return {index: self._run(range(index, index + 1))[index] for index in block}
        return {index: job._update(index) for index in block}

    def _update(self, index: int) -> str | None:
        folder, reason = self._folder(), None
        if "marked" in (record := folder.record(index)):
            if record["input"] != slice_digest(self.slices.stack, self.slices.rows[index]):
                reason = "its input had changed"
            elif not folder.is_intact(index, record):
                reason = "its files were lost or damaged"
            else:
                return None
        try:
            findings = self.compute(index)
        except InputError as error:
            self._folder().write_failure(index, str(error))
        else:
            self._folder().write_slice(index, findings)
        return reason

    def _unreadable(self, index: int, error: InputError) -> None:
        """A finished slice can then be neither kept nor given up: the file may be only locked."""
        if "marked" in (folder := self._folder()).record(index):
            raise InputError(
                f"Row {self.slices.rows[index]} is finished, but cannot be checked against its "
                f"input. {error} Then resume the run."
            ) from error
        folder.write_failure(index, str(error))

    def _folder(self) -> Folder:
        # A worker goes on after its run is stopped, and by now another run may own the folder.
        if (read_header(self.out) or {}).get("settings") != self.settings:
            raise InputError(
                f"{self.out} no longer holds this run's volume. Let one run write it at a time. On "
                "a cluster, each worker must see it at this path."
            )
        return Folder(self.out, self.settings["kind"])

    def _require_input(self) -> None:
        """A file that is gone is no fault of one row, and must not cost any slice its result."""
        for name in ARRAYS:
            path = getattr(getattr(self.slices.stack, name), "path", None)
            if isinstance(path, Path) and not path.exists():
                raise InputError(
                    f"The machine {socket.gethostname()} cannot see {path}. Was it moved? On a "
                    "cluster, each worker must see the input at this path. Then resume the run."
                )

    def blocks(self, indices: list[int]) -> list[range]:
        """Runs of neighbouring slices, whose rows are read together."""
        stack = self.slices.stack
        slice_bytes = stack.size("v") * stack.size("d") * stack.data.dtype.itemsize
        if stack.thickness > 1:  # the rows between the slices are read as well
            slice_bytes *= self.slices.rows.step
        # Small jobs get short blocks, so that all workers have some.
        most = max(1, min(_BLOCK_ROWS, len(indices) // 16, int(_BLOCK_BYTES // slice_bytes)))
        # Threads take single slices of a cone beam in turn, and so stay within one band.
        return runs(indices, 1 if is_cone_beam(stack) else most)
