"""The extra unknowns: a scale, a constant and the refraction, for all rows or for each group, and the GNSS frame."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..geometry.equation import Parameters
from ..geometry.equations import EQUATIONS
from ..network.model import Kind, Observations
from ..network.settings import GNSS_FRAME, Settings

_SEPARATOR = ":"  # between a name and a group; no name has one


def split_key(key: str) -> tuple[str, str]:
    """An unknown's name and its group, which is empty where it has none."""
    name, _, group = key.partition(_SEPARATOR)
    return name, group


def _key(name: str, group: str) -> str:
    return f"{name}{_SEPARATOR}{group}" if group else name


def kinds_with(name: str) -> list[Kind]:
    return [kind for kind, equation in EQUATIONS.items() if name in equation.parameters]


def default_of(name: str, settings: Settings) -> float:
    return settings.refraction if name == "refraction" else 0.0


class ExtraUnknowns:
    """`index` numbers them by key, from `first` on. The next number, `end`, stands for no unknown."""

    def __init__(self, observations: Observations, settings: Settings, first: int) -> None:
        self.settings = settings
        self.names = settings.parameters
        self._by_group = [name for name in self.names if settings.estimate_by_group and name not in GNSS_FRAME]
        keys = [_key(name, group) for name in self.names for group in self._groups(observations, name)]
        self.index = {key: first + place for place, key in enumerate(keys)}
        self.end = first + len(keys)

    def _groups(self, observations: Observations, name: str) -> list[str]:
        if name not in self._by_group:
            return [""]
        return sorted(set(observations.group[observations.are(*kinds_with(name))])) or [""]

    def defaults(self) -> dict[str, float]:
        return {key: default_of(split_key(key)[0], self.settings) for key in self.index}

    def groups_of(self, rows: Observations) -> tuple[np.ndarray, np.ndarray] | None:
        """The names of the rows' groups, and each row's place among them. None where groups do not count."""
        if not self._by_group:
            return None
        return np.unique(rows.group, return_inverse=True)

    def values(
        self,
        kind: Kind,
        rows: Observations,
        groups: tuple[np.ndarray, np.ndarray] | None,
        estimates: Mapping[str, float],
    ) -> Parameters:
        """Those that the rows' equation asks for. What is not estimated is the row's own, or else the default."""
        values: dict[str, np.ndarray | float] = {}
        for name in EQUATIONS[kind].parameters:
            default = default_of(name, self.settings)
            if name in self._by_group and groups is not None:
                names, places = groups
                values[name] = np.array([estimates.get(_key(name, each), default) for each in names])[places]
            elif name == "refraction" and name not in estimates:
                values[name] = np.where(np.isnan(rows.refraction), default, rows.refraction)
            else:
                values[name] = estimates.get(name, default)
        return values

    def columns(self, name: str, groups: tuple[np.ndarray, np.ndarray] | None) -> np.ndarray | int:
        if name not in self._by_group or groups is None:
            return self.index[name]
        names, places = groups
        return np.array([self.index.get(_key(name, each), self.end) for each in names])[places]
