"""A dense adjustment with numerical derivatives and Lagrange multipliers, as an oracle."""

from types import SimpleNamespace

import numpy as np

from trigpoint.solver.network.model import Kind, Role, Use

from .networks import ANGLES, true_values


def dense_adjustment(network, axes=2):
    rows, given = network.observations, network.points.coordinates
    free = (network.points.role[:, [0, 0, 1]] != Role.FIXED) & (np.arange(3) < axes)
    stations = np.unique(rows.station[rows.kind == Kind.DIRECTION])
    count = free.sum()

    def misclosure(unknowns):
        places, zero = given.copy(), np.zeros(len(given))
        places[free], zero[stations] = unknowns[:count], unknowns[count:]
        gap = true_values(places, rows, zero[rows.station]) - rows.value
        return np.where(rows.are(*ANGLES), (gap + np.pi) % (2 * np.pi) - np.pi, gap)

    unknowns = np.append(given[free], np.zeros(len(stations)))
    unknowns[count:] = [
        misclosure(unknowns)[(rows.station == each) & (rows.kind == Kind.DIRECTION)][0] for each in stations
    ]
    correlation = np.eye(len(rows))
    correlation[tuple(network.correlations.pairs)] = correlation[tuple(network.correlations.pairs[::-1])] = (
        network.correlations.coefficient
    )
    held = rows.use == Use.HOLD
    covariance = correlation * np.outer(rows.sd, rows.sd)
    weight = np.linalg.inv(covariance) * np.outer(~held, ~held)
    marked = (network.points.role[:, [0, 0, 1]] == Role.DATUM)[free]
    chosen = np.append(marked if marked.any() else np.ones(count), np.zeros(len(stations)))
    for _ in range(6):
        design = np.column_stack(
            [
                (misclosure(unknowns + step) - misclosure(unknowns - step)) / 2e-3
                for step in np.eye(len(unknowns)) * 1e-3
            ]
        )
        _, strength, directions = np.linalg.svd(design / rows.sd[:, None])
        datum = directions[(strength > 1e-9 * strength[0]).sum() :] * chosen
        bound = np.vstack([design[held], datum]) * 1e5
        inverse = np.linalg.inv(np.block([[design.T @ weight @ design, bound.T], [bound, np.zeros((len(bound),) * 2)]]))
        gap = misclosure(unknowns)
        load = np.concatenate(
            [design.T @ weight @ gap, gap[held] * 1e5, datum[:, :count] @ (unknowns[:count] - given[free]) * 1e5]
        )
        unknowns = unknowns - (inverse @ load)[: len(unknowns)]
    cofactors, corrections = inverse[: len(unknowns), : len(unknowns)], misclosure(unknowns)
    places, index = given.copy(), np.full(given.shape, -1)
    places[free], index[free] = unknowns[:count], np.arange(count)
    residual = covariance * np.outer(~held, ~held) - design @ cofactors @ design.T
    with np.errstate(divide="ignore", invalid="ignore"):
        tests = np.abs(weight @ corrections) / np.sqrt(np.diag(weight @ residual @ weight))
    return SimpleNamespace(
        places=places[:, :axes],
        blocks=np.pad(cofactors, (0, 1), constant_values=np.nan)[index[:, :axes, None], index[:, None, :axes]],
        cofactors=cofactors,
        index=index,
        corrections=corrections,
        redundancy=np.diag(residual @ weight),
        tests=tests,
        gain=cofactors @ design.T @ weight,
        defect=len(datum),
        squares=corrections @ weight @ corrections,
    )
