"""What the earth's curvature does to the heights of a book."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ...language import tr
from ...network.settings import Settings
from ...network.units import EARTH_RADIUS
from .records import FieldBook
from .setups import Setup, all_pointings
from .wording import length_text

USUAL_REFRACTION = Settings().refraction
MATTERS_FROM = 0.005  # metres of height, which a sight of 270 m loses


def curvature(reach: float) -> float:
    """What curvature less refraction adds to a trigonometric height over this distance: (1 − k)·s² / 2R."""
    return (1 - USUAL_REFRACTION) * reach**2 / (2 * EARTH_RADIUS)


def note_flat_earth(book: FieldBook, setups: Sequence[Setup]) -> None:
    """For a network without a CRS, which is adjusted in the plane. Sights both ways cancel the curvature."""
    reaches = {
        (setup.station, pointing.target): pointing.reach
        for setup, pointing in all_pointings(setups)
        if math.isfinite(pointing.rise)
    }
    one_way = [(station, target) for station, target in reaches if (target, station) not in reaches]
    if not one_way:
        return
    station, target = max(one_way, key=reaches.__getitem__)
    lost = curvature(reaches[station, target])
    if lost > MATTERS_FROM:
        text = tr(
            "without a CRS the earth is taken as flat, so heights from long one-way sights come out too low: "
            "by {gap} from {station} to {target}. Give the CRS, or measure such sights both ways."
        )
        gap = length_text(lost, book.length_unit)
        book.note(None, "flat_earth", text.format(gap=gap, station=station, target=target), (target,))
