"""Summing up what many slices have to say."""

import re
from collections.abc import Iterable

_MOST_RUNS = 6


def gathered(remarks: Iterable[tuple[int, str]]) -> list[str]:
    """One sentence for all rows whose remarks differ only in their figures."""
    kinds: dict[tuple[str, ...], dict[int, str]] = {}
    for row, remark in remarks:
        kinds.setdefault(_wording(remark), {}).setdefault(row, remark)
    return [
        f"Row {row}{f' (and likewise {len(others)} more)' if others else ''}: {remark}"
        for (row, remark), *others in map(dict.items, kinds.values())
    ]


def _wording(remark: str) -> tuple[str, ...]:
    """Its words, without numbers, asides and the plurals that go with numbers."""
    bare = re.sub(r"\([^()]*\)|\[[^\[\]]*\]|\d[\d.]*(e[-+]?\d+)?", " ", remark)
    return tuple(word.removesuffix("s") for word in re.findall(r"[^\W\d]+", bare))


def row_list(rows: Iterable[int], step: int) -> str:
    """Ascending rows as runs, such as "0 to 4, 9"."""
    runs: list[list[int]] = []
    for row in rows:
        if runs and runs[-1][1] + step == row:
            runs[-1][1] = row
        else:
            runs.append([row, row])
    texts = [f"{first} to {last}" if last > first else str(first) for first, last in runs]
    return ", ".join(texts[:_MOST_RUNS]) + ", ..." * (len(texts) > _MOST_RUNS)
