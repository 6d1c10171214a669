"""The points whose start values rest on a choice that the observations did not make."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ...errors import Finding
from ...language import listing, tr
from ...network.model import Network, Observations


@dataclass
class Doubts:
    """`turned` are the points that are to take the other of their two places. A `quick` run settles fewer doubts."""

    turned: frozenset[int] = frozenset()
    quick: bool = False
    guessed: list[int] = field(default_factory=list)
    decided: list[int] = field(default_factory=list)  # by later points or by a hint, which can be mistaken too
    by_trial: set[int] = field(default_factory=set)
    mirrored: set[int] = field(default_factory=set)
    folded: set[int] = field(default_factory=set)
    arbitrary: set[int] = field(default_factory=set)

    def folds(self) -> tuple[int, ...]:
        return tuple(dict.fromkeys(self.guessed + self.decided))

    def pass_on(self, rows: Observations, computed: np.ndarray) -> None:
        """To the `computed` points that are sighted from doubtful ones alone."""
        for points in (self.by_trial, self.mirrored, self.folded, self.arbitrary):
            if points:
                sighted, from_elsewhere = rows.target >= 0, ~np.isin(rows.station, list(points))
                targets = np.setdiff1d(rows.target[sighted], rows.target[sighted & from_elsewhere])
                points.update(np.setdiff1d(targets[computed[targets]], rows.station).tolist())

    def findings(self, network: Network) -> tuple[Finding, ...]:
        by_trial = tr(
            "No rule places {names}, so they were found by trial. A second solution may exist: check them on the map, or give rough coordinates."
        )
        mirrored = tr(
            "Distances alone cannot tell the network from its mirror image, which fits as well. Give rough coordinates for a point off the line or plane of the known ones."
        )
        folded = tr(
            "The observations do not settle on which side of their neighbours {names} lie; the unfolded figure is taken. Give rough coordinates, or measure across the fold."
        )
        arbitrary = tr(
            "Too few coordinates are given to place {names}, so they lie in a local frame with arbitrary origin and bearing."
        )
        findings = []
        for code, text, points in (
            ("by_trial", by_trial, self.by_trial),
            ("mirror", mirrored, self.mirrored),
            ("folded", folded, self.folded),
            ("arbitrary", arbitrary, self.arbitrary),
        ):
            if points:
                names = network.names(sorted(points))
                findings.append(Finding(code, text.format(names=listing(names)), names))
        return tuple(findings)
