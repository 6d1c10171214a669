"""Where one point can lie in the plane: polar, free station, intersection, resection and arc section.

A position is the complex number north + i·east, whose phase is its bearing.
"""

from __future__ import annotations

import cmath
import itertools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from .bundles import middle_angle
from .growth import CAP, Option

# These are plain tuples because they are made anew for every trial of every point.
Circle = tuple[complex, float]  # centre and radius
Ray = tuple[complex, complex]  # origin, and heading as a number of length 1
Fan = list[tuple[complex, float]]  # the targets of a bundle that is not oriented, each with its reading

MOST_CROSSED = 4  # circles, rays or targets of a fan; the crossings grow with the square of their number
MOST_ANGLES = 5  # of one fan, for the same reason
STRAIGHT = 1e-4  # the sine of an angle whose circle is as good as a line
PARALLEL = 1e-6  # the sine between two rays that do not cross
CONCENTRIC = 1e-6  # of the radius: the distance between the centres of two circles that do not cross
LEAST_ACROSS_SQUARED = 1e-8  # of the squared radius: how far off their base line two arcs are made to cross
SHORTEST_RADIUS = 1e-3  # metres; keeps the misfit of a zero distance finite
ON_ANCHOR = 1e-7  # of the anchors' spread; the circles of a resection also cross at its targets, which is no solution
ONE_WAY_ONLY = 1e-6  # a normal matrix whose determinant is this small a share leaves the point free to slide


class Ties(NamedTuple):
    """What holds one point: lengths and bearings from placed points, and its own readings towards them."""

    circles: list[Circle]
    rays: list[Ray]
    fans: list[Fan]

    def anchors(self) -> list[complex]:
        """The placed point at the other end of each tie."""
        return [anchor for anchor, _ in itertools.chain(self.circles, self.rays, *self.fans)]


def direct_places(ties: Ties) -> Iterator[complex]:
    """Polar points and free stations, which have one solution."""
    lengths = dict(ties.circles)
    for origin, heading in ties.rays:
        if origin in lengths:
            yield origin + lengths[origin] * heading
    for fan in ties.fans:
        yield from _free_stations(fan, lengths)


def _free_stations(fan: Fan, lengths: dict[complex, float]) -> Iterator[complex]:
    """From each pair of targets that have a length, the widest first."""
    as_seen = [(target, cmath.rect(lengths[target], reading)) for target, reading in fan if target in lengths]
    pairs = sorted(itertools.combinations(as_seen, 2), key=lambda pair: -abs(pair[0][0] - pair[1][0]))
    for (first, seen_first), (second, seen_second) in pairs:
        if seen_first != seen_second and first != second:
            turn = (second - first) / (seen_second - seen_first)
            yield (first + second - turn / abs(turn) * (seen_first + seen_second)) / 2


def crossings(ties: Ties) -> Iterator[complex]:
    """Where any two of the lines and circles cross on which the point must lie."""
    lines, circles = _lines_and_circles(ties)
    for line, other_line in itertools.combinations(lines, 2):
        yield from _cross_lines(line, other_line)
    for line, circle in itertools.product(lines, circles):
        yield from _cross_line_and_circle(line, circle)
    for circle, other_circle in itertools.combinations(circles, 2):
        yield from _cross_circles(circle, other_circle)


def _lines_and_circles(ties: Ties) -> tuple[list[Ray], list[Circle]]:
    """An angle at the point puts it on the circle on which the two targets subtend that angle."""
    lines, circles = ties.rays[:MOST_CROSSED], ties.circles[:MOST_CROSSED]
    for fan in ties.fans:
        pairs = itertools.combinations(fan[:MOST_CROSSED], 2)
        for (first, first_reading), (second, second_reading) in itertools.islice(pairs, MOST_ANGLES):
            if first == second:
                continue
            angle = second_reading - first_reading
            if abs(math.sin(angle)) < STRAIGHT:
                lines.append((first, (second - first) / abs(second - first)))
            else:
                centre = (first + second + 1j * (second - first) / math.tan(angle)) / 2
                circles.append((centre, abs(first - centre)))
    return lines, circles


def _cross_lines(line: Ray, other: Ray) -> list[complex]:
    origin, heading = line
    other_origin, other_heading = other
    sine = (other_heading / heading).imag
    if abs(sine) > PARALLEL:
        return [origin + heading * (other_heading.conjugate() * (origin - other_origin)).imag / sine]
    return []


def _cross_line_and_circle(line: Ray, circle: Circle) -> list[complex]:
    """A line that misses the circle gives its nearest point."""
    origin, heading = line
    centre, radius = circle
    foot = (centre - origin) / heading  # along the line and across it
    half_chord = math.sqrt(max(radius**2 - foot.imag**2, 0))
    return [origin + heading * (foot.real + half_chord), origin + heading * (foot.real - half_chord)]


def _cross_circles(circle: Circle, other: Circle) -> list[complex]:
    centre, radius = circle
    other_centre, other_radius = other
    base = abs(other_centre - centre)
    if not base > CONCENTRIC * radius:
        return []
    along = (radius**2 - other_radius**2 + base**2) / (2 * base)
    # Arcs that just miss each other still give a point off the line, where the adjustment can move it.
    across = math.sqrt(max(radius**2 - along**2, LEAST_ACROSS_SQUARED * radius**2))
    heading = (other_centre - centre) / base
    return [centre + heading * complex(along, across), centre + heading * complex(along, -across)]


def _equations(ties: Ties, position: complex) -> Iterator[tuple[float, complex, float]]:
    """For each tie: its misfit as a share, that share's gradient, and the sight's length."""
    for centre, radius in ties.circles:
        sight = position - centre
        radius = max(radius, SHORTEST_RADIUS)
        yield abs(sight) / radius - 1, sight / abs(sight) / radius, radius
    for origin, heading in ties.rays:
        sight = position - origin
        yield cmath.phase(sight / heading), 1j / sight.conjugate(), abs(sight)
    for fan in ties.fans:
        offsets = [cmath.phase(target - position) - reading for target, reading in fan]
        zero = middle_angle(offsets)
        gradients = [1j / (position - target).conjugate() for target, _ in fan]
        mean = sum(gradients) / len(fan)  # taking it out eliminates the fan's orientation
        for offset, gradient in zip(offsets, gradients):
            yield math.remainder(offset - zero, math.tau), gradient - mean, 1 / abs(gradient)


def judged(ties: Ties, anchors: list[complex], positions: Iterable[complex]) -> list[Option[complex]]:
    """Each position with its misfit, except those that fall on an anchor."""
    spread = max(abs(anchor - anchors[0]) for anchor in anchors)
    options = []
    for position in positions:
        if min(abs(position - anchor) for anchor in anchors) > ON_ANCHOR * spread:
            total = sum(min(abs(misfit), CAP) for misfit, _, _ in _equations(ties, position))
            options.append(Option(total, position))
    return options


def refined(ties: Ties, position: complex) -> complex:
    """One least-squares step on the ties that fit, with the normal equations as complex sums (Starkl 1957)."""
    total = 0.0
    squares = load = 0j
    for misfit, gradient, length in _equations(ties, position):
        if abs(misfit) < CAP:
            total += abs(gradient) ** 2 * length
            squares += gradient**2 * length
            load += gradient * misfit * length
    determinant = total**2 - abs(squares) ** 2
    if determinant <= ONE_WAY_ONLY * total**2:
        return position
    return position - 2 * (total * load - squares * load.conjugate()) / determinant
