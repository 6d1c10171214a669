"""The examples that come with the plugin. Each has its files in the folder of its key."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from ...solver.language import mark
from ...solver.network.settings import Settings
from ..job.record import NEW_JOB


class Example(NamedTuple):
    """`about` says what it shows, and why its verdict is as it is. One of epochs has options for their `comparison`."""

    title: str
    about: str
    crs: str = ""
    settings: Settings = NEW_JOB
    comparison: Mapping[str, float] = {}


EXAMPLES = {
    "site": Example(
        mark("Building site (simulated, 3D)"),
        mark(
            "A simulated total-station survey of 30 points in UTM, with directions, zenith angles and slope distances on four fixed points. Its errors are as large as the instrument settings say, so it passes its tests."
        ),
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
    "danial": Example(
        mark("Danial's chain of distances"),
        mark(
            "A published chain of 14 distances without control, which only its long diagonal checks. The chain misses that by 79 mm, far more than 10 mm for each distance can explain, so it fails the global test. With one check, no test can say which distance is at fault."
        ),
    ),
    "kabelac": Example(
        mark("Kabeláč's Tatra network"),
        mark(
            "Eight points in the High Tatras, joined by 25 published slope distances and nothing else. The distances fit their precision. The warnings come from the lack of coordinates: the frame is arbitrary, and distances cannot tell the network from its mirror image."
        ),
    ),
    "wellisch": Example(
        mark("Wellisch's triangle"),
        mark(
            "Three new angles between three old points, which move as little as possible to fit them. The published angles add up to exactly 180°, so they need no correction, and the verdict says that they fit better than their stated precision."
        ),
        settings=Settings(sigma="apriori"),
    ),
    "traverse": Example(
        mark("Connecting traverse (simulated)"),
        mark(
            "A simulated traverse of seven legs between two pairs of control points, booked in degrees, minutes and seconds. It closes to 8.7″ and 9 mm, or 1:127,000. That is within what the instrument settings predict, so it passes its tests."
        ),
    ),
    "dam": Example(
        mark("Dam, four epochs (simulated)"),
        mark(
            "A simulated arch dam, surveyed from six pillars every half year. Its crest moves downstream by up to 10 mm, and settles. The pillar R2 creeps down its slope, so the search releases it."
        ),
        "EPSG:25832",
        replace(
            NEW_JOB,
            angle_unit="gon",
            geoid_height=48.0,
            distance_mm=0.6,
            distance_ppm=1.0,
            direction_seconds=0.7,
            zenith_seconds=0.7,
        ),
        {"warning_mm": 7.0, "alarm_mm": 15.0},
    ),
}
