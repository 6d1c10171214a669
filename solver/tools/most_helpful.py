"""Find the further observation that helps a plan most."""

from __future__ import annotations

from ..design.optimiser import Help, most_helpful
from ..language import mark
from ..network.model import KIND_NAMES
from ..report.page import plain_text
from ..report.tools import help_blocks
from .outputs import Report
from .plans import SITE_PARAMETERS, site_of
from .tool import Outcome, Request, Tool


def run(request: Request) -> Outcome[list[Help]]:
    plan = request.plan()
    ranking = most_helpful(plan, request.settings, site_of(request, plan))
    blocks = help_blocks(plan, ranking)
    records = [
        {
            "type": KIND_NAMES[each.kind],
            "station": plan.points.ids[each.station],
            "target": plan.points.ids[each.target],
            "before": each.before,
            "after": each.after,
            **dict(zip(("detectable_before", "detectable_after"), each.movements or ())),
        }
        for each in ranking
    ]
    return Outcome(ranking, lines=list(plain_text(blocks)), blocks=blocks, numbers={"ranking": records})


TOOL = Tool(
    id="mosthelpful",
    title=mark("Find the observation that helps most"),
    group="design",
    help=mark(
        "Ranks the possible further observations by how much each shrinks the largest ellipse, or the detectable movement if that is a tolerance."
    ),
    run=run,
    parameters=SITE_PARAMETERS,
    outputs=(Report(),),
    main_sections=("instrument",),
    needs_observations=False,
)
