"""The examples that come with the plugin. Each has its files in the folder of its key."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from ...solver.language import mark
from ...solver.network.settings import Settings
from ..job.record import NEW_JOB


class Example(NamedTuple):
    title: str
    crs: str = ""
    settings: Settings = NEW_JOB


EXAMPLES = {
    "site": Example(
        mark("Building site (simulated, 3D)"),
        "EPSG:25833",
        replace(
            NEW_JOB,
            angle_unit="gon",
            geoid_height=45.0,
            distance_mm=1.0,
            distance_ppm=1.5,
            direction_seconds=2.0,
            zenith_seconds=2.0,
        ),
    ),
    "danial": Example(mark("Danial's chain of distances")),
    "kabelac": Example(mark("Kabeláč's Tatra network")),
    "wellisch": Example(mark("Wellisch's triangle"), settings=Settings(sigma="apriori")),
}
