"""Whether a result still follows from its job: digests of all that went into it."""

from __future__ import annotations

import json
from collections.abc import Callable, Collection, Mapping
from dataclasses import asdict

from ...solver.errors import TrigpointError
from ...solver.language import listing, mark, tr
from ...solver.network.settings import OPTIONS, Settings
from ...solver.reading.digests import observations_digest, points_digest, text_digest
from ..layers.inputs import Inputs

Fingerprint = Mapping[str, str]
POINTS, OBSERVATIONS, SETTINGS, CRS, LAYERS = "points", "observations", "settings", "crs", "layers"
CHOICES = "choices"  # of a comparison
_PARTS = {
    POINTS: mark("the points"),
    OBSERVATIONS: mark("the observations"),
    SETTINGS: mark("the settings"),
    CRS: mark("the CRS"),
    LAYERS: mark("the layers"),
    CHOICES: mark("the epochs or their options"),
}


def fingerprint(inputs: Inputs, settings: Settings) -> Fingerprint:
    """Settings at their defaults are left out, so that one which a later version adds changes nothing."""
    annotations = inputs.annotations
    chosen = {name: _spelt(value) for name, value in asdict(settings).items() if value != OPTIONS[name].default}
    instruments = [
        {key: [each.name, each.precision] for key, each in assigned.items()}
        for assigned in (annotations.instrument_of_file, annotations.instrument_of_group)
    ]
    geoid = [(place.path.name, place.path.stat().st_size) for place in inputs.geoid_places if place.path.is_file()]
    return {
        POINTS: points_digest(inputs.point_table()),
        OBSERVATIONS: _digest([observations_digest(inputs.observation_tables()), sorted(annotations.switches)]),
        SETTINGS: _digest([chosen, instruments, geoid]),
        CRS: inputs.crs_name,
    }


def _spelt(value: object) -> object:
    """2 and 2.0 are one setting."""
    return float(value) if isinstance(value, (int, float)) else value


def _digest(value: object) -> str:
    return text_digest(json.dumps(value, sort_keys=True))


def changes_since(earlier: Fingerprint, take_fingerprint: Callable[[], Fingerprint]) -> list[str]:
    try:
        now = take_fingerprint()
    except TrigpointError:
        return [LAYERS]
    return [part for part, digest in now.items() if earlier.get(part) != digest]


def changes_text(changes: Collection[str]) -> str:
    return tr("Out of date. Changed since this result: {parts}.", parts=listing([tr(_PARTS[each]) for each in changes]))


def refuse_changes(changes: Collection[str], remedy: str = mark("Press Adjust first.")) -> None:
    if changes:
        raise TrigpointError(changes_text(changes) + " " + tr(remedy))
