"""Finding small, independent figures in a truss.

The figures can be put in an order in which each has a bar that no earlier one has, which proves them independent.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from .circuits import circuits, is_small
from .figures import BRACED, CENTRAL, REPEATED, Bars, Figure, Truss
from .five_points import named_figures, space_figures
from .wheels import independent_wheels

FEW_MISSING = 12  # in a large truss, so few conditions cost less as wide ones than a search of all its bars
STIFF = 3e-4  # a figure whose second-smallest eigenvalue is below this has a nearly flat part
WEAK_CUT = 0.3  # of the force in a better bar; the other forces would be over three times the cut's


def find_figures(truss: Truss, lengths: np.ndarray, dof: int, named: Sequence[Sequence[int]] = ()) -> list[Figure]:
    """Up to `dof` figures. Fewer where the rest reach over much of a large truss."""
    bars, figures = _bars_and_repeats(truss)
    if named:
        figures += named_figures(bars, lengths, named)
    elif truss.dimensions == 2:
        figures += independent_wheels(truss, bars, lengths)
    else:
        figures += space_figures(truss, bars, lengths)
    missing = dof - len(figures)
    if missing > FEW_MISSING or (missing > 0 and is_small(truss)):
        figures += circuits(truss, lengths, {figure.cut for figure in figures})
    return _with_stiff_cuts(truss, figures)


def _bars_and_repeats(truss: Truss) -> tuple[Bars, list[Figure]]:
    """One bar for each pair of joints, a held one if there is any. Each further bar makes a figure with it."""
    bars: Bars = defaultdict(dict)
    repeats = []
    held_first = np.argsort(~truss.held, kind="stable")
    for bar in held_first.tolist():
        one, other = truss.ends[:, bar].tolist()
        if other in bars[one]:
            repeats.append(Figure(REPEATED, (one, other), (bars[one][other], bar), bar))
        else:
            bars[one][other] = bars[other][one] = bar
    return bars, repeats


def _stiffness(truss: Truss, figure: Figure) -> np.ndarray:
    """Its eigenvector of the smallest eigenvalue is the figure's forces."""
    if not figure.anchored:
        truss = truss.unsupported()
    matrix = truss.matrix(figure.bars)
    return matrix @ matrix.T


def is_stiff(truss: Truss, figure: Figure) -> bool:
    """Whether no second set of forces comes near to balancing, as it does where a part of the figure is flat."""
    return bool((np.linalg.eigvalsh(_stiffness(truss, figure))[1:] > STIFF).all())


def _with_stiff_cuts(truss: Truss, figures: list[Figure]) -> list[Figure]:
    """Cut at a weak bar, a figure is nearly a mechanism. Independence is settled, so the cut may now move."""
    cuts = {figure.cut for figure in figures}
    recut = []
    for figure in figures:
        if figure.kind not in (CENTRAL, BRACED, REPEATED):  # those are cut at a sound bar already
            forces = dict(zip(figure.bars, np.abs(np.linalg.eigh(_stiffness(truss, figure))[1][:, 0])))
            available = [bar for bar in figure.bars if bar == figure.cut or bar not in cuts]
            strongest = max(available, key=forces.__getitem__)
            if forces[figure.cut] < WEAK_CUT * forces[strongest]:
                cuts ^= {figure.cut, strongest}  # one goes out, and the other comes in
                figure = figure._replace(cut=strongest)
        recut.append(figure)
    return recut
