"""One equation for each observation type.

`Kind` is the register of types. Every file in this folder has a table `EQUATIONS` for the types that it computes, and
is found without being listed. An equation asks the placement for a sight, so it works in both frames.
"""

from __future__ import annotations

import importlib
import pkgutil

import numpy as np

from ...network.model import Kind
from ..equation import Equation


def _collect() -> dict[Kind, Equation]:
    found: dict[Kind, Equation] = {}
    for module in pkgutil.iter_modules(__path__):
        found.update(importlib.import_module(f"{__name__}.{module.name}").EQUATIONS)
    return {kind: found[kind] for kind in Kind}


EQUATIONS = _collect()
# Arrays that a column of kinds can index.
ANGULAR = np.array([EQUATIONS[kind].angular for kind in Kind])
POINT_COUNT = np.array([EQUATIONS[kind].points for kind in Kind])
# For each kind: whether it concerns its points' positions, and their heights.
NEEDS = np.array([[axis in EQUATIONS[kind].axes for axis in (0, 2)] for kind in Kind])
