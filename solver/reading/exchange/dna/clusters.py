"""GNSS vectors and positions, singly or in clusters, with their covariance."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....geometry.geocentric import coordinate_axes, from_geocentric, horizons_at, radii_at
from ....language import listing, tr
from ....network.units import metres_in
from ...files import Source, read_bytes
from .records import Header, Line, Rows, is_other_frame
from .stations import earth_of, geodetic_places, stations_of

MOST_MEMBERS = 500  # of three rows each, which is the limit of a correlated block
_VALUE, _COVARIANCES = (62, 82), ((82, 102), (102, 122), (122, 142))
_SCALES = ((62, 72), (72, 82), (82, 92), (92, 102))  # of all variances, and of those north, east and up


class _Cluster(NamedTuple):
    """`members` are the lines that name them, and `values` have a row for each."""

    members: list[Line]
    values: np.ndarray
    covariance: np.ndarray


class ClusterReader:
    def __init__(self, source: Source, header: Header, rows: Rows) -> None:
        self.source, self.header, self.rows = source, header, rows
        self._other_frames: Counter[tuple[str, str]] = Counter()

    def add(self, first: Line, lines: Iterator[Line]) -> None:
        """The first member's line has the scales and the frame of all."""
        is_position = first.text[0].upper() == "Y"
        layout = first.word(22, 42) if is_position else "XYZ"
        if layout not in ("XYZ", "LLH", "LLh"):
            raise ValueError(tr("the type of the coordinates must be XYZ, LLH or LLh. Convert them."))
        cluster = _read_cluster(first, lines, in_angles=layout != "XYZ")
        whole, north, east, up = (first.value(*columns, default=1.0) for columns in _SCALES)
        if min(whole, north, east, up) <= 0:
            raise ValueError(tr("a variance scale is zero or less. Correct it."))
        stretch = np.sqrt([east, north, up])
        if is_position:
            types, cluster = self._positions(cluster, layout, stretch)
        else:
            types, cluster = ("dx", "dy", "dz"), self._vectors(cluster, stretch)
        use = "no" if first.text[1:2] == "*" else "yes"
        self._write(cluster, types, whole, use)
        if use == "yes":
            self._count_frame(first, "positions" if is_position else "vectors", len(cluster.members))

    def _vectors(self, cluster: _Cluster, stretch: np.ndarray) -> _Cluster:
        if (stretch == 1).all():
            return cluster
        starts = [member.word(2, 22) for member in cluster.members]
        if unknown := [name for name in starts if name not in self._stations]:
            text = tr(
                "the scales for north, east and up need the place of {name}. Put the station file beside this one, with the same name and the ending .stn."
            )
            raise ValueError(text.format(name=unknown[0]))
        horizons = horizons_at(np.array([self._stations[name] for name in starts]))
        return cluster._replace(covariance=_turned(cluster.covariance, _stretched(horizons, stretch)))

    @cached_property
    def _stations(self) -> dict[str, np.ndarray]:
        path = self.source.path and self.source.path.with_suffix(".stn")
        if not path or not path.is_file():
            return {}
        beside = Source(path.name, read_bytes(path), encoding=self.source.encoding)
        stations = stations_of(beside, Rows(beside, ()))
        return dict(zip((each.name for each in stations), geodetic_places(stations, earth_of(self.source))))

    def _positions(self, cluster: _Cluster, layout: str, stretch: np.ndarray) -> tuple[tuple[str, ...], _Cluster]:
        """As observed coordinates of the map."""
        projection = earth_of(self.source)
        geodetic = from_geocentric(projection, cluster.values) if layout == "XYZ" else cluster.values[:, [1, 0, 2]]
        horizons = horizons_at(geodetic)
        on_map = projection.to_grid(geodetic[:, :2])
        if np.isnan(on_map).any():
            raise ValueError(tr("the station lies off the map of the CRS. Check both."))
        to_map = coordinate_axes(projection, on_map) @ _stretched(horizons, stretch)
        if layout != "XYZ":  # the covariance is that of latitude and longitude in radians, and of the height
            east, north = (radii_at(projection, horizons[:, 2]) + geodetic[:, 2:]).T
            metres = np.column_stack([north, east * np.cos(geodetic[:, 1]), np.ones(len(east))])
            to_map = to_map @ horizons[:, [1, 0, 2]].transpose(0, 2, 1) * metres[:, None, :]
        values = np.column_stack([on_map * metres_in(projection.unit), geodetic[:, 2]])
        types = ("east", "north", "height" if layout == "LLH" else "ellipsoidal_height")
        return types, _Cluster(cluster.members, values, _turned(cluster.covariance, to_map))

    def _write(self, cluster: _Cluster, types: tuple[str, ...], variance_scale: float, use: str) -> None:
        variances = cluster.covariance.diagonal()
        if (variances <= 0).any():
            raise ValueError(tr("a variance is zero or less. Correct it."))
        sd = np.sqrt(variances)
        correlation = cluster.covariance / np.outer(sd, sd)
        for row, value in enumerate(cluster.values.ravel().tolist()):
            member, kind = cluster.members[row // 3], types[row % 3]
            self.rows.add(
                member.number,
                station=member.word(2, 22),
                target=member.word(22, 42) if types[0] == "dx" else None,
                type=kind,
                value=value,
                sd=float(sd[row]) * 1000,
                use=use,
                variance_scale=variance_scale,
                block=str(cluster.members[0].number),
                block_row=row + 1,
                correlation=" ".join(map(repr, correlation[row, :row].tolist())),
            )

    def _count_frame(self, first: Line, what: str, count: int) -> None:
        frame, epoch = first.word(102, 122) or self.header.frame, first.word(122, 142) or self.header.epoch
        if is_other_frame(frame, self.source.crs):
            self._other_frames[what, f"{frame} ({epoch[-4:]})" if epoch else frame] += count
        elif epoch != self.header.epoch and frame.upper().startswith(("ITRF", "IGS", "IGB", "WGS", "ATRF")):
            self._other_frames[what, f"{frame} ({epoch})"] += count

    def note_frames(self) -> None:
        texts = {
            "vectors": tr(
                "vectors in another frame or epoch than the CRS's are taken as they stand: {frames}. Between modern frames that "
                "costs about 1 mm in 100 km for each year. On an older datum, estimate the GNSS frame (--estimate-gnss-frame)."
            ),
            "positions": tr(
                "positions in another frame or epoch than the CRS's are taken as they stand: {frames}. "
                "That can shift the network by metres. Transform them first, or choose a CRS in their frame."
            ),
        }
        for what, text in texts.items():
            counts = sorted((frame, count) for (own, frame), count in self._other_frames.items() if own == what)
            if counts:
                frames = listing([f"{count} × {frame}" for frame, count in counts])
                self.rows.note("other_frame", text.format(frames=frames))


def _read_cluster(first: Line, lines: Iterator[Line], in_angles: bool) -> _Cluster:
    """Each member has three lines with its lower triangle, and then three for its covariance with each later one."""
    letter = first.text[0].upper()
    count = 1.0 if letter == "G" else first.value(42, 62)
    if not 1 <= count <= MOST_MEMBERS or not count.is_integer():
        raise ValueError(
            tr("a cluster has from 1 to {limit} members. Correct the count, or split it.", limit=MOST_MEMBERS)
        )
    size = 3 * int(count)
    members, values, covariance = [], np.zeros(size), np.zeros((size, size))
    for start in range(0, size, 3):
        members.append(_following(lines, letter) if start else first)
        for axis in range(3):
            line, row = _following(lines, " "), start + axis
            values[row] = line.packed(*_VALUE) if in_angles and axis < 2 else line.value(*_VALUE)
            own = [line.value(*columns) for columns in _COVARIANCES[: axis + 1]]
            covariance[row, start : row + 1] = covariance[start : row + 1, row] = own
        for later in range(start + 3, size, 3):
            for row in range(start, start + 3):
                line = _following(lines, " ")
                mixed = [line.value(*columns) for columns in _COVARIANCES]
                covariance[row, later : later + 3] = covariance[later : later + 3, row] = mixed
    return _Cluster(members, values.reshape(-1, 3), covariance)


def _following(lines: Iterator[Line], opening: str) -> Line:
    line = next(lines, None)
    if line is None or line.text[0].upper() != opening:
        raise ValueError(tr("the record lacks some of its lines. Complete it, or correct the count of its members."))
    return line


def _stretched(horizons: np.ndarray, stretch: np.ndarray) -> np.ndarray:
    """On geocentric axes, what multiplies errors towards east, north and up by these factors."""
    return horizons.transpose(0, 2, 1) * stretch @ horizons


def _turned(covariance: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    """After each member has been multiplied by its matrix."""
    blocks = covariance.reshape(len(matrices), 3, len(matrices), 3)
    return np.einsum("aij,ajbk,blk->aibl", matrices, blocks, matrices, optimize=True).reshape(covariance.shape)
