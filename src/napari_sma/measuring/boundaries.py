"""What the fit starts from."""

from dataclasses import dataclass

from scipy import sparse

from ..base.arrays import Array
from .chains import Chains


@dataclass(frozen=True, eq=False)
class Boundaries:
    """Rough boundaries, as a search found them. Lengths are in pixels, and places are x + iy.

    Attributes
    ----------
    chains, places
        The polygons. Closed ones run anticlockwise.
    scales : (chains,) array
        One for each, at which it is clear. There should be few different ones.
    junctions : (2, open chains) array
        The numbers of the junctions at their ends. Those below 0 stay where they are.
    contrasts : sparse array
        Its product with the unknown values is each chain's jump: its left side less its right.
        So chains between the same regions share one jump.
    held : (chains,) bool array
        Those that show no edge, and only follow their junctions.
    clutter : (chains,) array
        The factor by which the image beside each is livelier than its noise.
    patch : bool
        Whether they are only a patch of the image's edges, which go on beyond their open ends.
    """

    chains: Chains
    places: Array
    scales: Array
    junctions: Array
    contrasts: sparse.csr_array
    held: Array
    clutter: Array | float = 1.0
    patch: bool = False
