"""Whether the observations and the control can determine the extra unknowns, and what to do where they cannot."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from ..errors import Finding, TrigpointError
from ..language import listing, mark, tr
from ..network.model import LENGTH, VECTOR, Observations
from ..network.settings import GNSS_FRAME, Settings
from .extra_unknowns import kinds_with, split_key
from .parts import find_parts

_GNSS = "GNSS frame"
_NEEDS = {
    "scale": mark(
        "A distance scale needs another scale to compare with: two fixed points, or GNSS vectors whose frame is not estimated too."
    ),
    "constant": mark("A constant needs distances of different lengths that check each other."),
    "refraction": mark("Refraction needs a CRS, and zenith angles that other heights or the sights back check."),
    _GNSS: mark(
        "The frame's scale and rotations need control that the vectors join: two positions, and three heights that are not in one line."
    ),
}
_LACKS = {
    "scale": mark("There is no distance for a scale to apply to."),
    "constant": mark("There is no distance for a constant to apply to."),
    "refraction": mark("There is no zenith angle for refraction to apply to."),
    _GNSS: mark("There is no GNSS vector."),
}


def require_determinable(
    observations: Observations, positions: np.ndarray, fixed: np.ndarray, settings: Settings
) -> None:
    """What can be told before the normal equations are factored. On the ellipsoid they would be only nearly singular."""
    for name in settings.parameters:
        if not observations.are(*kinds_with(name)).any():
            cause = tr(_LACKS[_family(name)])
            if name == "scale" and observations.are(*VECTOR).any():
                cause += " " + tr(
                    "For a scale of the vectors, estimate the GNSS frame instead (--estimate-gnss-frame)."
                )
            raise _refusal([name], cause)
    if not (settings.estimate_scale or settings.estimate_gnss_frame):
        return
    if settings.estimate_gnss_frame:  # by the relief alone, fixed positions would seem to give the tilts
        positions = positions * [1, 1, 0]
    parts = find_parts(observations, positions, fixed, not settings.estimate_scale, not settings.estimate_gnss_frame)

    def some_part_gives(motions: set[str], kinds: tuple) -> bool:
        with_rows = (part for part in parts if observations.take(part.rows).are(*kinds).any())
        return any(motions.isdisjoint(part.motion_names()) for part in with_rows)

    if settings.estimate_gnss_frame and not some_part_gives({"scale", "rotation", "tilt"}, VECTOR):
        raise undetermined(GNSS_FRAME)
    if settings.estimate_scale and not some_part_gives({"scale"}, LENGTH):
        raise undetermined(["scale"])


def undetermined(keys: Collection[str]) -> TrigpointError:
    families = dict.fromkeys(_family(key) for key in keys)
    return _refusal(keys, " ".join(tr(_NEEDS[each]) for each in families))


def _family(key: str) -> str:
    name = split_key(key)[0]
    return _GNSS if name in GNSS_FRAME else name


def _refusal(keys: Collection[str], cause: str) -> TrigpointError:
    def title(key: str) -> str:
        group = split_key(key)[1]
        return tr("{name} of the group {group}", name=_family(key), group=group) if group else _family(key)

    text = tr(
        "The observations do not determine the extra unknown: {names}. {cause} Switch it off.",
        names=listing(list(dict.fromkeys(map(title, keys)))),
        cause=cause,
    )
    return TrigpointError(Finding("undetermined_parameter", text))
