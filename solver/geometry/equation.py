"""What an observation equation is: a value at given positions, and its gradients by the points' shifts."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple, Union

import numpy as np

from ..network.model import Observations
from .plane import Placement

Parameters = Mapping[str, Union[np.ndarray, float]]  # the extra unknowns by name, for all rows or for each
# The axes (east, north, up) that an observation depends on.
POSITION = (0, 1)
HEIGHT = (2,)
SPACE = (0, 1, 2)


class Computed(NamedTuple):
    """`gradients` are by east, north and up: of the station, then of the target and backsight if there are any."""

    value: np.ndarray
    gradients: tuple[np.ndarray, ...]
    by_parameter: Mapping[str, np.ndarray | float] = {}


class Equation(NamedTuple):
    """`points` is how many points a row joins, and `parameters` are the extra unknowns that it depends on."""

    compute: Callable[[Placement, Observations, Parameters], Computed]
    axes: tuple[int, ...]
    angular: bool = False
    points: int = 2
    parameters: tuple[str, ...] = ()


def unit_vectors(axis: int, count: int) -> np.ndarray:
    """The gradient of one coordinate, for `count` rows."""
    return np.tile(np.eye(3)[axis], (count, 1))
