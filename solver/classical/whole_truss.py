"""The whole truss as an elastic body. It carries the wide conditions, which no small figure holds."""

from __future__ import annotations

import numpy as np

from ..adjustment.iteration import refitted
from ..adjustment.result import Result
from ..errors import Finding, TrigpointError
from ..language import tr
from ..network.model import Kind
from .correlates import Correlates
from .figures import CONTROL, WIDE, Figure, Figures, Stress, Truss

MOST_WIDE = 60  # each has a force in every bar, and the work grows with the square of their number


class WholeTruss:
    """It begins at the pre-analysis `shape`, and follows the lengths that `refit` gives it."""

    def __init__(self, shape: Result, held: np.ndarray) -> None:
        self.solution = shape.solution
        self.held = held
        self.dimensions = 2 if self.solution.observations.kind[0] == Kind.DISTANCE else 3
        self._dof = shape.dof
        self._redundancy = shape.redundancy[self.solution.rows]

    def refit(self, lengths: np.ndarray) -> None:
        self.solution = refitted(self.solution, lengths)

    def truss(self) -> Truss:
        """As it stands now, on Cartesian axes."""
        solution = self.solution
        placed = solution.frame.place(solution.estimate.positions)
        positions = placed.in_space() if self.dimensions == 3 else placed.positions
        free = solution.model.index < solution.model.size
        axes = slice(self.dimensions)
        return Truss(solution.observations.ends[:2], positions[:, axes], free[:, axes], self.held)

    def to_plane(self) -> np.ndarray:
        """The factor from each length as measured to its length in `truss`."""
        return self.truss().lengths() / self.solution.computed

    def wide_figures(self, truss: Truss, small: list[Figure]) -> list[Figure]:
        """As many as the `small` figures leave missing. Each has all bars."""
        missing = self._dof - len(small)
        if missing == 0:
            return []
        if not 0 < missing <= MOST_WIDE:
            text = tr("No full set of small conditions was found in this network. Adjust by coordinates.")
            raise TrigpointError(Finding("scope", text))
        every_bar = tuple(range(truss.ends.shape[1]))
        is_joint = np.isin(np.arange(len(truss.free)), truss.ends)
        supports = np.flatnonzero(is_joint & ~truss.free.all(axis=1)).tolist()
        kind = CONTROL if len(supports) > 1 else WIDE
        return [
            Figure(kind, (*truss.ends[:, cut].tolist(), *supports), every_bar, cut)
            for cut in self._wide_cuts(truss, small, missing)
        ]

    def _wide_cuts(self, truss: Truss, small: list[Figure], count: int) -> list[int]:
        """The bars whose redundancy the small figures explain least.

        This is a Cholesky factorisation with pivoting, of the part of the redundancy matrix that they leave.
        """
        sd = self.solution.sd
        correlates = Correlates(small, truss)
        factored = correlates.factor(Figures(truss, small).stresses(truss.lengths()), sd**2)
        unexplained = self._redundancy - correlates.redundancy(factored, sd**2)
        cuts = []
        columns: list[np.ndarray] = []
        for _ in range(count):
            cut = int(unexplained.argmax())
            forces_in_cut = factored.forces.dense(np.array([cut]))[:, 0]
            by_small_figures = factored.forces.times(factored.factor.solve(forces_in_cut))
            column = self._self_stress([cut])[0] - by_small_figures
            column *= sd * sd[cut]
            column -= sum(earlier * earlier[cut] for earlier in columns)
            column /= np.sqrt(column[cut])
            unexplained = unexplained - column**2
            cuts.append(cut)
            columns.append(column)
        return cuts

    def stresses(self, wide: list[Figure], lengths: np.ndarray) -> list[Stress]:
        if not wide:
            return []
        cuts = [figure.cut for figure in wide]
        misfit = lengths - self.solution.computed
        stresses = []
        for cut, forces in zip(cuts, self._self_stress(cuts)):
            forces = forces / forces[cut]
            at_joints = self.solution.cofactors.design.transposed_times(forces)
            stresses.append(Stress(forces, float(forces @ misfit), float(np.abs(at_joints).max(initial=0))))
        return stresses

    def _self_stress(self, cuts: list[int]) -> np.ndarray:
        """For each cut, the column of P·Qvv·P: the forces in the elastic truss when that bar is too long."""
        cofactors = self.solution.cofactors
        weight = cofactors.weights.diagonal
        shifts = cofactors.times(cofactors.design.dense(np.array(cuts)))
        stretches = np.array([cofactors.design.times(shift) for shift in shifts.T])
        forces = -stretches * weight * weight[cuts, None]
        forces[np.arange(len(cuts)), cuts] += weight[cuts]
        return forces
