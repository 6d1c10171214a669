"""The covariance of GNSS vectors as it is adjusted: scaled, and with the errors of setting up both antennas."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import pair_keys
from ..geometry.plane import PlaneFrame
from ..network.instrument import setting_for_each, standard_deviations
from ..network.model import VECTOR, Correlations, Kind, Network, Observations
from ..network.settings import Settings
from ..sparse.graph import components


def with_vector_weights(network: Network, frame: PlaneFrame, settings: Settings, positions: np.ndarray) -> Network:
    """The same rows, with the final sd and correlations for the vectors. Not to be applied to its own result."""
    observations = network.observations
    chosen = np.flatnonzero(observations.are(*VECTOR))
    vectors = observations.take(chosen)
    scale, centring, height = (
        setting_for_each(vectors, settings, name)
        for name in ("gnss_variance_scale", "gnss_centring_mm", "gnss_height_mm")
    )
    if (scale == 1).all() and not centring.any() and not height.any():
        return network
    scaled_sd = observations.sd.copy()
    scaled_sd[chosen] = standard_deviations(vectors, positions, settings) * np.sqrt(scale)

    # Each row gets its line of the covariance that the two antennas add to its vector.
    axis = vectors.kind - Kind.DX
    in_horizon = (np.column_stack([centring, centring, height]) / 1000) ** 2
    added = np.zeros((len(observations), 3))
    for ends in (vectors.station, vectors.target):
        horizons = np.nan_to_num(frame.horizons(positions[ends]))
        added[chosen] += np.einsum("nk,nk,nkj->nj", horizons[np.arange(len(axis)), :, axis], in_horizon, horizons)
    sd = scaled_sd.copy()
    sd[chosen] = np.sqrt(scaled_sd[chosen] ** 2 + added[chosen, axis])

    earlier = network.correlations
    kept_shares = np.ones(len(observations))
    kept_shares[chosen] = scaled_sd[chosen] / sd[chosen]
    pairs = chosen[_pairs_within_vectors(vectors, earlier.among(chosen, len(observations)))]
    coefficients = added[pairs[0], observations.kind[pairs[1]] - Kind.DX] / sd[pairs].prod(axis=0)
    correlations = _summed(
        np.hstack([earlier.pairs, pairs]),
        np.concatenate([earlier.coefficient * kept_shares[earlier.pairs].prod(axis=0), coefficients]),
    )
    variance_scale = observations.variance_scale.copy()
    variance_scale[chosen] = 1
    return replace(network.with_observations(sd=sd, variance_scale=variance_scale), correlations=correlations)


def _pairs_within_vectors(vectors: Observations, correlations: Correlations) -> np.ndarray:
    """Components belong together by their ends and their correlated block; of repeated ones, by their order."""
    block = components(len(vectors), correlations.pairs)
    block[np.bincount(block)[block] == 1] = -1
    keys = zip(vectors.station.tolist(), vectors.target.tolist(), block.tolist())
    latest: dict[tuple[int, int, int], list[dict[int, int]]] = {}
    pairs = []
    for row, (key, kind) in enumerate(zip(keys, vectors.kind.tolist())):
        on_line = latest.setdefault(key, [])
        vector = next((each for each in on_line if kind not in each), None)
        if vector is None:
            on_line.append(vector := {})
        pairs += [(other, row) for other in vector.values()]
        vector[kind] = row
        if len(vector) == len(VECTOR):
            on_line.remove(vector)
    return np.array(pairs, np.int64).reshape(-1, 2).T


def _summed(pairs: np.ndarray, coefficients: np.ndarray) -> Correlations:
    """Each pair once."""
    pairs = np.sort(pairs, axis=0)
    _, first, label = np.unique(pair_keys(*pairs), return_index=True, return_inverse=True)
    sums = np.bincount(label, np.nan_to_num(coefficients), len(first))
    return Correlations(pairs[:, first[sums != 0]], sums[sums != 0])
