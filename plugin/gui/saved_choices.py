"""The choices of the Network tab, as a project stores them."""

from __future__ import annotations

import json
from dataclasses import dataclass

from qgis.core import QgsProject

from ...solver.network.settings import Settings
from ..layers.inputs import ObservationKey
from .fields_box import FieldMappings
from .options import OptionValues

FORMAT = 1
NEW_JOB = Settings(sigma="tested")  # where the project has no settings yet; those that it stores stay as they are
_SCOPE, _KEY = "trigpoint", "dock"


@dataclass(frozen=True)
class SavedChoices:
    """Layers are given by their ids."""

    points: str | None
    observations: list[str]
    geoid: str | None
    settings: OptionValues
    mappings: FieldMappings
    switched_off: set[ObservationKey]


def _stored_text(project: QgsProject) -> str:
    text, _found = project.readEntry(_SCOPE, _KEY)
    return text


def has_choices(project: QgsProject) -> bool:
    return bool(_stored_text(project))


def write_choices(project: QgsProject, choices: SavedChoices) -> None:
    stored = {
        "format": FORMAT,
        "points": choices.points,
        "observations": choices.observations,
        "geoid": choices.geoid,
        "settings": choices.settings,
        "mappings": choices.mappings,
        "off": sorted(choices.switched_off),
    }
    project.writeEntry(_SCOPE, _KEY, json.dumps(stored))


def read_choices(project: QgsProject) -> SavedChoices:
    """Empty choices if the project has none. What a later version added is passed over."""
    stored = json.loads(_stored_text(project) or "{}")
    keys = [key for key in stored.get("off", ()) if len(key) == len(ObservationKey._fields)]
    return SavedChoices(
        points=stored.get("points"),
        observations=stored.get("observations", []),
        geoid=stored.get("geoid"),
        settings=stored.get("settings", {}),
        mappings=stored.get("mappings", {}),
        switched_off={ObservationKey(*key) for key in keys},
    )
