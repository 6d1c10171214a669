"""Error ellipses from covariance matrices (east, north), and their outlines."""

from __future__ import annotations

import math

import numpy as np

from ..network.units import modulo

ROUNDING = 1e-12  # so that a value a hair below a round number counts as that number


def ellipse_axes(covariance: np.ndarray) -> np.ndarray:
    """Columns: semi-major axis, semi-minor axis, and the major axis's bearing from 0 to pi.

    The squared axes are the eigenvalues of the covariance (Ghilani, Adjustment Computations, ch. 19).
    """
    east, north, mixed = covariance[:, 0, 0], covariance[:, 1, 1], covariance[:, 0, 1]
    mean = (east + north) / 2
    radius = np.hypot((north - east) / 2, mixed)
    major = np.sqrt(np.maximum(mean + radius, 0))
    minor = np.sqrt(np.maximum(mean - radius, 0))
    bearing = modulo(np.arctan2(2 * mixed, north - east) / 2, math.pi)
    return np.column_stack([major, minor, bearing])


def turned(shifts: np.ndarray, angle: np.ndarray) -> np.ndarray:
    """Vectors (point, axis, ...) on axes whose north has the azimuth `angle`."""
    shape = (-1,) + (1,) * (shifts.ndim - 2)
    cosine, sine = np.cos(angle).reshape(shape), np.sin(angle).reshape(shape)
    result = shifts.copy()
    result[:, 0] = cosine * shifts[:, 0] - sine * shifts[:, 1]
    result[:, 1] = sine * shifts[:, 0] + cosine * shifts[:, 1]
    return result


def turned_covariance(covariance: np.ndarray, angle: np.ndarray) -> np.ndarray:
    return turned(turned(covariance, angle).transpose(0, 2, 1), angle)


def outlines(ellipses: np.ndarray, corners: int = 48, pedal: bool = False) -> np.ndarray:
    """Closed rings (ellipse, corner, east and north) around the origin; with `pedal`, of the pedal curves."""
    phase = np.arange(corners + 1) % corners * math.tau / corners
    major, minor, bearing = ellipses.T[:, :, None]
    along, across = major * np.cos(phase), minor * np.sin(phase)
    ring = along + 1j * across
    if pedal:  # in each direction, the standard deviation in that direction
        ring = np.hypot(along, across) * np.exp(1j * phase)
    ring = ring * np.exp(1j * bearing)  # north + i·east
    return np.stack([ring.imag, ring.real], axis=2)


def round_down(value: float) -> float:
    """The nearest 1, 2 or 5 times a power of ten that is not above `value`."""
    power = 10.0 ** math.floor(math.log10(value))
    return power * max(step for step in (1, 2, 5) if step * power <= value * (1 + ROUNDING))
