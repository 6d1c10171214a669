"""Finding small, independent figures in a truss.

The figures can be put in an order in which each has a bar that no earlier one has, which proves them independent.
"""

from __future__ import annotations

import heapq
import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from ..errors import TrigpointError
from ..language import tr
from ..progress import checkpoint
from ..sparse.graph import shortest_path
from . import volumes
from .figures import BRACED, CENTRAL, CONTROL, DIAGONAL, HELD, REPEATED, SPACE, VOLUME, Figure, Truss, equilibrium

Bars = dict[int, dict[int, int]]
FLAT = 0.01  # of a regular tetrahedron's volume; in a flatter one the errors of the lengths can turn the sign
SMALL_TRUSS, NEARBY = (
    500,
    30,
)  # coordinates of a truss that is searched whole; joints searched around a bar in a larger one
FEW_MISSING = 12
LEAST_STIFFNESS = 3e-4


def find_figures(truss: Truss, lengths: np.ndarray, dof: int, named: Sequence[Sequence[int]] = ()) -> list[Figure]:
    """Up to `dof` figures. Fewer where the rest reach over much of a large truss."""
    bars: Bars = defaultdict(dict)
    figures = []
    for bar in np.argsort(~truss.held, kind="stable").tolist():
        one, other = truss.ends[:, bar].tolist()
        first = bars[other][one] = bars[one].setdefault(other, bar)
        if first != bar:
            figures.append(Figure(REPEATED, (one, other), (first, bar), bar))
    if named:
        figures += _named(bars, lengths, named)
    elif truss.positions.shape[1] == 2:
        figures += _peeled(list(_wheels(truss, bars, lengths)), truss, lengths)
    else:
        figures += _space_figures(truss, bars, lengths)
    if len(figures) < dof and (truss.free.sum() <= SMALL_TRUSS or dof - len(figures) > FEW_MISSING):
        figures += _circuits(truss, lengths, {figure.cut for figure in figures})
    return _with_stiff_cuts(truss, figures)


def _own_matrix(truss: Truss, figure: Figure) -> np.ndarray:
    return _matrix(truss if figure.anchored else truss._replace(free=np.ones_like(truss.free)), list(figure.bars))


def is_stiff(truss: Truss, figure: Figure) -> bool:
    """Whether no second set of forces comes near to balancing, as it does where a part of the figure is flat."""
    matrix = _own_matrix(truss, figure)
    return bool((np.linalg.eigvalsh(matrix @ matrix.T)[1:] > LEAST_STIFFNESS).all())


def _with_stiff_cuts(truss: Truss, figures: list[Figure]) -> list[Figure]:
    """Cut at a weak bar, a figure is nearly a mechanism. Independence is settled, so the cut may now move."""
    taken, stiff = {figure.cut for figure in figures}, []
    for figure in figures:
        if figure.kind not in (CENTRAL, BRACED, REPEATED):
            matrix = _own_matrix(truss, figure)
            forces = dict(zip(figure.bars, np.abs(np.linalg.eigh(matrix @ matrix.T)[1][:, 0])))
            cut = max((bar for bar in figure.bars if bar == figure.cut or bar not in taken), key=forces.__getitem__)
            if forces[figure.cut] < 0.3 * forces[cut]:
                taken ^= {figure.cut, cut}
                figure = figure._replace(cut=cut)
        stiff.append(figure)
    return stiff


def _wheels(truss: Truss, bars: Bars, lengths: np.ndarray) -> Iterator[Figure]:
    """A hub with spokes to a closed rim. Four points with all six bars are the smallest."""
    seen, length, place = set(), lengths.tolist(), (truss.positions[:, 0] + 1j * truss.positions[:, 1])
    for hub, spokes in bars.items():
        checkpoint()
        rim: dict[int, list[int]] = defaultdict(list)
        near = set(sorted(spokes, key=lambda point: length[spokes[point]])[:24])
        sides = sorted(
            (length[bars[one][other]], one, other)
            for one in near
            for other in near.intersection(bars[one])
            if one < other
        )
        for _, one, other in sides:
            if one in rim and other in rim and (ring := shortest_path(rim, one, other)):
                members = (
                    *(spokes[point] for point in ring),
                    *(bars[point][after] for point, after in zip(ring, [*ring[1:], one])),
                )
                if (key := frozenset(members)) not in seen:
                    seen.add(key)
                    yield (
                        _four_points(place, (hub, *ring), members)
                        if len(ring) == 3
                        else Figure(CENTRAL, (hub, *ring), members)
                    )
            rim[one].append(other)
            rim[other].append(one)


def _four_points(place: np.ndarray, points: tuple[int, ...], members: tuple[int, ...]) -> Figure:
    for turn in range(4):
        hub, *ring = points[turn:] + points[:turn]
        rays = place[ring] - place[hub]
        if abs(np.angle(rays / np.roll(rays, 1)).sum()) > 1:
            return Figure(CENTRAL, (hub, *ring), members)
    return Figure(BRACED, points, members)


def _peeled(candidates: list[Figure], truss: Truss, lengths: np.ndarray) -> list[Figure]:
    """Take figures that have a sound bar to themselves; where none has, drop the largest."""
    sound = _sound_cuts(candidates, truss)
    users = defaultdict(set)
    for index, figure in enumerate(candidates):
        for bar in figure.bars:
            users[bar].add(index)
    left = dict.fromkeys(
        sorted(
            range(len(candidates)),
            key=lambda index: (len(candidates[index].bars), lengths[list(candidates[index].bars)].sum()),
        )
    )
    queue, chosen = list(left), {}
    while left:
        index = queue.pop() if queue else next(reversed(left))
        private = [bar for bar in sound[index] if len(users[bar]) == 1] if index in left else []
        if private:
            chosen[index] = candidates[index]._replace(cut=private[0])
        elif index not in left or queue or index != next(reversed(left)):
            continue
        del left[index]
        for bar in candidates[index].bars:
            users[bar].discard(index)
            queue += users[bar] if len(users[bar]) == 1 else ()
    return [chosen[index] for index in sorted(chosen)]


def _sound_cuts(figures: list[Figure], truss: Truss) -> list[list[int]]:
    """Each figure's bars that carry a fair share of its force, largest first; none if the figure is degenerate."""
    sound: list[list[int]] = [[] for _ in figures]
    for size in {len(figure.points) for figure in figures}:
        members = [index for index, figure in enumerate(figures) if len(figure.points) == size]
        points, bars = (np.array([getattr(figures[index], name) for index in members]) for name in ("points", "bars"))
        ends = (truss.ends[:, bars, None] == points[:, None, :]).argmax(axis=3).transpose(1, 0, 2)
        matrix = equilibrium(truss.positions[points], ends, np.ones((*points.shape, 2), bool))[1]
        strength, stresses = np.linalg.eigh(matrix @ matrix.transpose(0, 2, 1))
        shares = (
            np.abs(stresses[:, :, 0]) / np.abs(stresses[:, :, 0]).max(axis=1, keepdims=True) * (strength[:, 1:2] > 1e-6)
        )
        for index, own, share in zip(members, bars.tolist(), shares.tolist()):
            sound[index] = [bar for force, bar in sorted(zip(share, own), reverse=True) if force > 0.05]
    return sound


def _ten_bars(bars: Bars, points: Sequence[int]) -> tuple[int, ...]:
    return tuple(bars[points[one]].get(points[other], -1) for one, other in volumes.EDGES)


def _space_figures(truss: Truss, bars: Bars, lengths: np.ndarray) -> Iterator[Figure]:
    """Point by point: three bars tie a point to the earlier ones, and each further bar closes a figure."""
    placed: set[int] = set()
    links: dict[int, int] = defaultdict(int)
    at: dict[int, list[int]] = defaultdict(list)
    queue = [(0, -len(others), point) for point, others in bars.items()]
    heapq.heapify(queue)
    while queue:
        point = heapq.heappop(queue)[2]
        if point in placed:
            continue
        checkpoint()
        earlier = sorted(placed.intersection(bars[point]), key=lambda other: lengths[bars[point][other]])
        groups = [
            (*four, point)
            for four in itertools.combinations(earlier[:10], 4)
            if all(other in bars[one] for one, other in itertools.combinations(four, 2))
        ]
        quality = (
            volumes.fullness(lengths[np.array([_ten_bars(bars, each) for each in groups])]) if groups else np.zeros(0)
        )
        groups = [groups[index] for index in np.argsort(-quality) if quality[index] > FLAT]
        tied: set[int] = set()
        while group := next((each for each in groups if not tied or len(set(each[:4]) - tied) == 1), None):
            members = _ten_bars(bars, group)
            forces = np.abs(volumes.volume_condition(lengths[np.array([members])])[1][0])
            cut = max(
                (bars[point][other] for other in set(group[:4]) - tied), key=lambda bar: forces[members.index(bar)]
            )
            yield Figure(VOLUME, group, members, cut)
            tied.update(group[:4])
        for other in sorted(earlier, key=lambda each: each not in tied):
            bar = bars[point][other]
            if (
                other not in tied
                and len(at[point]) >= 3
                and (figure := _circuit(truss, bar, _bars_around(truss, at, [point, other], NEARBY)))
            ):
                yield figure
            at[point].append(bar)
            at[other].append(bar)
        placed.add(point)
        for other in bars[point]:
            links[other] += 1
            heapq.heappush(queue, (-links[other], -len(bars[other]), other))


def _named(bars: Bars, lengths: np.ndarray, named: Sequence[Sequence[int]]) -> Iterator[Figure]:
    """Elimination finds a cut for each, or shows that it follows from the earlier ones."""
    reduced: list[tuple[int, np.ndarray]] = []
    for number, points in enumerate(named, 1):
        members = _ten_bars(bars, points) if len(set(points)) == len(points) == 5 else (-1,)
        if -1 in members or not volumes.fullness(lengths[np.array([members])])[0] > 1e-5:
            raise TrigpointError(
                tr(
                    "Figure {number} needs five different points with all ten distances, and no four of them in a plane. Name another.",
                    number=number,
                )
            )
        forces = np.zeros(len(lengths))
        forces[list(members)] = volumes.volume_condition(lengths[np.array([members])])[1][0]
        forces /= np.abs(forces).max()
        for cut, earlier in reduced:
            forces -= earlier * forces[cut] / earlier[cut]
        cut = max(members, key=lambda bar: abs(forces[bar]))
        if abs(forces[cut]) < 2e-3:
            raise TrigpointError(tr("Figure {number} follows from the ones before it. Name another.", number=number))
        reduced.append((cut, forces))
        yield Figure(VOLUME, tuple(points), members, cut)


def _matrix(truss: Truss, bars: list[int]) -> np.ndarray:
    points, ends = np.unique(truss.ends[:, bars].ravel(), return_inverse=True)
    return equilibrium(truss.positions[None, points], ends.reshape(1, 2, -1), truss.free[None, points])[1][0]


def _circuits(truss: Truss, lengths: np.ndarray, cuts: set[int]) -> Iterator[Figure]:
    """Among the bars that are not cut: each one that shorter bars and the fixed points already determine."""
    order = [bar for bar in np.argsort(lengths, kind="stable").tolist() if bar not in cuts]
    small = truss.free.sum() <= SMALL_TRUSS
    spare = _spare_bars(truss, order) if small else set()
    at: dict[int, list[int]] = defaultdict(list)
    for bar in sorted(order, key=lambda bar: bar in spare):
        ends = truss.ends[:, bar].tolist()
        if bar in spare if small else all(len(at[end]) >= truss.free[end].sum() for end in ends):
            checkpoint()
            if figure := _circuit(truss, bar, _bars_around(truss, at, ends, len(truss.positions) if small else NEARBY)):
                yield figure
        for end in ends:
            at[end].append(bar)


def _spare_bars(truss: Truss, order: list[int]) -> set[int]:
    """Stiff bars are kept first, and short ones among those, so that what is kept is a sound truss."""
    rest, spare = _matrix(truss, order), set(order)
    while (stiffness := np.linalg.norm(rest, axis=1)).max() > 1e-7:
        kept = int(np.argmax(stiffness >= 0.1 * stiffness.max()))
        rest = rest - np.outer(rest @ rest[kept], rest[kept] / stiffness[kept] ** 2)
        spare.discard(order[kept])
    return spare


def _bars_around(truss: Truss, at: dict[int, list[int]], ends: list[int], most: int) -> list[int]:
    """The bars between the nearest joints, in the order in which a walk from `ends` completes them."""
    queue, reached, done, found = list(ends), set(ends), set(), []
    for point in itertools.islice(queue, most):
        done.add(point)
        for bar in at[point]:
            other = int(truss.ends[:, bar].sum()) - point
            if other in done or not truss.free[other].any():
                found.append(bar)
            if other not in reached:
                reached.add(other)
                queue.append(other)
    return list(dict.fromkeys(found))


def _circuit(truss: Truss, cut: int, around: list[int]) -> Figure | None:
    matrix = _matrix(truss, [cut, *around])
    for stiff in (0.05, 1e-4, 1e-7):  # nearly dependent bars would need huge forces, so they are tried last
        rest, kept = matrix.copy(), []
        for place in range(1, len(rest)):
            if np.linalg.norm(rest[0]) < 1e-9:
                break
            if (size := np.linalg.norm(rest[place])) > stiff:
                kept.append(place)
                rest -= np.outer(rest @ rest[place], rest[place] / size**2)
        if np.linalg.norm(rest[0]) < 1e-9:
            break
    else:
        return None
    forces = np.abs(np.linalg.lstsq(matrix[kept].T, -matrix[0], rcond=None)[0]) if kept else np.zeros(0)
    if forces.max(initial=0) > 300:
        return None
    members = (*(around[place - 1] for place, force in zip(kept, forces) if force > 1e-10), cut)
    points = np.unique(truss.ends[:, members])
    loose = _matrix(truss._replace(free=np.ones_like(truss.free)), list(members))
    anchored = bool(np.linalg.matrix_rank(loose, 1e-8) == len(members))
    kind = (
        CONTROL
        if anchored
        else HELD
        if truss.held[list(members)].any()
        else DIAGONAL
        if truss.positions.shape[1] == 2
        else SPACE
    )
    return Figure(kind, tuple(points.tolist()), members, cut, anchored)
