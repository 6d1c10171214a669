"""Named instruments, kept in the user's profile. A job has copies of those that it uses."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

from qgis.core import QgsSettings

from ...solver.network.settings import options_in
from .record import Precision

FORMAT = 1
_KEY = "trigpoint/instruments"


def precision_in(settings: Mapping[str, Any]) -> Precision:
    """A setting that an older instrument lacks has its default."""
    return {name: float(settings.get(name, option.default)) for name, option in options_in("instrument").items()}


def read_presets() -> dict[str, Precision]:
    try:
        stored = json.loads(QgsSettings().value(_KEY, "") or '{"instruments": {}}')
        return {name: precision_in(values) for name, values in stored["instruments"].items()}
    except (ValueError, TypeError, KeyError, AttributeError):
        return {}


def write_presets(presets: Mapping[str, Precision]) -> None:
    QgsSettings().setValue(_KEY, json.dumps({"format": FORMAT, "instruments": presets}))
