"""The observations. They come in clusters, each of which may have one covariance matrix and is one set of directions."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ....geometry.equations import ANGULAR
from ....language import tr
from ....network.model import COORDINATE, LENGTH, VECTOR, Kind, Use
from ....network.units import ARC_SECOND
from ...xml_tree import Element
from .attributes import AttributeReader
from .conventions import Conventions
from .covariance import read_band
from .points import PointReader
from .schema import CENTESIMAL_SECOND, ELEMENTS, children

MILLIMETRE = 1e-3
KILOMETRE = 1000
LEAST_SD = 1e-12  # metres or radians; anything smaller stands for zero
LARGEST_POWER = 10  # of the distance in its sd: far beyond any real model, and short of overflow

_DEFAULT_SD_KEYS = {
    Kind.DIRECTION: "direction-stdev",
    Kind.ANGLE: "angle-stdev",
    Kind.ZENITH: "zenith-angle-stdev",
    Kind.AZIMUTH: "azimuth-stdev",
}


@dataclass
class Observation:
    """In metres and radians. `sd_unit` is the file's unit for its sd, and negative where the value changed its sign."""

    kind: Kind
    line: int
    station: str
    target: str = ""
    backsight: str = ""
    value: float = math.nan
    sd: float = math.nan
    sd_unit: float = MILLIMETRE
    set: int = 0
    instrument_height: float = 0.0
    target_height: float = 0.0
    line_length: float = math.nan
    use: Use = Use.YES

    @property
    def point_ids(self) -> list[str]:
        return [name for name in (self.station, self.target, self.backsight) if name]


class Correlation(NamedTuple):
    earlier: int
    later: int
    coefficient: float


class ClusterReader:
    def __init__(self, read: AttributeReader, conventions: Conventions, points: PointReader) -> None:
        self._read = read
        self._conventions = conventions
        self._points = points
        self._cluster_count = 0
        self.observations: list[Observation] = []
        self.correlations: list[Correlation] = []
        self.angle_units: Counter[str] = Counter()

    def add(self, cluster: Element, defaults: Mapping[str, str]) -> None:
        """`defaults` are the standard deviations of the enclosing <points-observations>."""
        self._cluster_count += 1
        members = []
        for element in cluster.children:
            if element.name in ELEMENTS:
                members.append(self._sight(element, cluster, defaults))
            elif element.name == "vec":
                members += self._vector(element, cluster)
            elif element.name == "point":
                members += self._observed_coordinates(element)
        matrices = children(cluster, "cov-mat")
        if len(matrices) > 1:
            self._read.fault(matrices[1].line, tr("there is more than one <cov-mat>. Remove one."))
        if matrices:
            self._apply_covariance(matrices[0], members)
        else:
            self._require_sd(members)
        self.observations += members

    def _between_points(self, kind: Kind, element: Element, cluster: Element) -> Observation:
        """With its ends and their heights above the marks, but no value yet."""
        read = self._read
        observation = Observation(kind, element.line, read.text(element, "from", cluster.attributes.get("from", "")))
        if kind == Kind.ANGLE:
            observation.target = read.text(element, "fs")
            observation.backsight = read.text(element, "bs")
            end_count, target_height_key = 3, "fs_dh"
        else:
            observation.target = read.text(element, "to")
            end_count, target_height_key = 2, "to_dh"
        named = observation.point_ids
        if len(named) == end_count and len(set(named)) < end_count:
            read.fault(element.line, tr("the same point is named twice in one observation. Correct the ids."))
        height_in_cluster = read.number(cluster, "from_dh", 0.0)
        observation.instrument_height = read.number(element, "from_dh", height_in_cluster)
        observation.target_height = read.number(element, target_height_key, 0.0)
        return observation

    def _sight(self, element: Element, cluster: Element, defaults: Mapping[str, str]) -> Observation:
        observation = self._between_points(ELEMENTS[element.name], element, cluster)
        if observation.kind == Kind.DIRECTION:
            observation.set = self._cluster_count
        if ANGULAR[observation.kind]:
            self._read_angle(observation, element)
        else:
            self._read_length(observation, element)
        sd = self._read.number(element, "stdev", self._default_sd(observation, defaults))
        observation.sd = sd * abs(observation.sd_unit)
        return observation

    def _read_angle(self, observation: Observation, element: Element) -> None:
        value, unit = self._read.angle(element, "val")
        self.angle_units[unit] += 1
        if observation.kind != Kind.ZENITH:
            sign = self._conventions.angle_sign
        elif value > math.pi:  # read in the second face
            sign = -1
        else:
            sign = 1
        observation.value = sign * value % math.tau
        observation.sd_unit = sign * (CENTESIMAL_SECOND if unit == "gon" else ARC_SECOND)

    def _read_length(self, observation: Observation, element: Element) -> None:
        """A distance or a height difference."""
        observation.value = self._read.number(element, "val")
        if observation.kind in LENGTH and observation.value <= 0:
            self._read.fault(element.line, tr("the distance is zero or less. Correct it, or set use = no."))
        kilometres = abs(self._read.number(element, "dist", 0.0))
        if kilometres:
            observation.line_length = kilometres * KILOMETRE

    def _default_sd(self, observation: Observation, defaults: Mapping[str, str]) -> float:
        """In the file's unit; NaN if it gives none."""
        if observation.kind in LENGTH:
            return self._default_sd_of_distance(observation, defaults.get("distance-stdev", ""))
        if observation.kind == Kind.HEIGHT_DIFFERENCE:
            return self._conventions.sigma_apriori * math.sqrt(observation.line_length / KILOMETRE)
        key = _DEFAULT_SD_KEYS[observation.kind]
        if key not in defaults:
            return math.nan
        return self._read.parsed(observation.line, key, defaults[key])

    def _default_sd_of_distance(self, observation: Observation, formula: str) -> float:
        """The formula "a b c" means a + b·Dᶜ millimetres for D kilometres. b and c may be left off."""
        terms = [math.nan, 0.0, 1.0]
        for place, word in enumerate(formula.split()[:3]):
            terms[place] = self._read.parsed(observation.line, "distance-stdev", word)
        constant, factor, power = terms
        power = min(max(power, -LARGEST_POWER), LARGEST_POWER)
        kilometres = abs(observation.value) / KILOMETRE or 1  # zero is a fault, and has no negative power
        return constant + factor * kilometres**power

    def _vector(self, element: Element, cluster: Element) -> list[Observation]:
        components = []
        for key, axis in self._conventions.axes.items():
            component = self._between_points(VECTOR[axis.column], element, cluster)
            component.value = axis.sign * self._read.number(element, f"d{key}")
            component.sd_unit = axis.sign * MILLIMETRE
            components.append(component)
        return components

    def _observed_coordinates(self, element: Element) -> list[Observation]:
        self._points.add(element, observed=True)
        coordinates = []
        for key, axis in self._conventions.axes.items():
            if key in element.attributes:
                coordinate = Observation(COORDINATE[axis.column], element.line, element.attributes.get("id", ""))
                coordinate.value = axis.sign * self._read.number(element, key)
                coordinate.sd_unit = axis.sign * MILLIMETRE
                coordinates.append(coordinate)
        return coordinates

    def _require_sd(self, members: Sequence[Observation]) -> None:
        cause = tr("the standard deviation is missing, or zero or less. Give stdev, a default for it, or a <cov-mat>.")
        for observation in members:
            if not observation.sd > LEAST_SD:
                self._read.fault(observation.line, cause)

    def _apply_covariance(self, matrix: Element, members: Sequence[Observation]) -> None:
        """It overrules the members' own sd. A value that changed its sign changes that of its correlations."""
        band = read_band(matrix, len(members), self._read)
        signed_sd = [math.copysign(math.sqrt(row[0]), member.sd_unit) for row, member in zip(band, members)]
        first = len(self.observations)
        for place, (_variance, *covariances) in enumerate(band):
            members[place].sd = signed_sd[place] * members[place].sd_unit
            for other, covariance in enumerate(covariances, place + 1):
                if covariance:
                    coefficient = covariance / (signed_sd[place] * signed_sd[other])
                    self.correlations.append(Correlation(first + place, first + other, coefficient))
