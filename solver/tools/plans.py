"""What the planning tools share: a route to follow, or a site to choose sights on."""

from __future__ import annotations

from dataclasses import replace

from ..design.sights import MEASURING, Site
from ..language import mark
from ..network.model import Network
from ..sheets.networks import bare_points
from ..sheets.sheet import LINE, POINT
from .outputs import Layer
from .parameters import Choice, Number, Polygons, RasterLayer, Route
from .tool import Request

SHORTEST_SIGHT = 0.01  # metres; only there to keep out zero

NETWORK_LAYERS = (
    Layer("observations", mark("Observations"), mark("The observations, ready to edit."), geometry=LINE),
    Layer("points", mark("Points"), mark("The points, ready to edit."), geometry=POINT, main=True),
)

ROUTE = Route("route", mark("Route (one line)"), mark("The line that the figure follows."), required=True)
LONGEST_SIDE: Number[float] = Number(
    "longest",
    mark("Longest sight"),
    mark("No side of the figure is longer."),
    default=300,
    unit="m",
    least=SHORTEST_SIGHT,
)

LONGEST_SIGHT: Number[float] = Number(
    "longest",
    mark("Longest sight"),
    mark("Points that are farther apart are not joined."),
    default=Site.longest,
    unit="m",
    least=SHORTEST_SIGHT,
)
MEASURE = Choice(
    "measure",
    mark("Measure"),
    mark("What may be measured on a new sight."),
    default="both",
    choices=dict(zip(("both", "distance", "direction"), MEASURING)),
)
SETUP_COST: Number[float] = Number(
    "setup_cost",
    mark("Cost of a set-up"),
    mark("The cost of each new station, in any unit, such as minutes."),
    default=Site.setup_cost,
)
SIGHT_COST: Number[float] = Number(
    "sight_cost",
    mark("Cost of a sight"),
    mark("The cost of each new sight, in the same unit as a set-up."),
    default=Site.sight_cost,
)
OBSTACLES = Polygons("obstacles", mark("Obstacles"), mark("Polygons that no sight may cross. They need shapely."))
TERRAIN = RasterLayer("terrain", mark("Terrain"), mark("Heights of the ground, which each sight must clear."))
GROUND = RasterLayer("terrain", mark("Terrain"), mark("Heights of the ground, for points that have none."))
EYE_HEIGHT: Number[float] = Number(
    "eye_height",
    mark("Sight above the terrain"),
    mark("The height of instrument and target above the terrain."),
    default=Site.eye_height,
    unit="m",
)
SITE_PARAMETERS = (LONGEST_SIGHT, MEASURE, SETUP_COST, SIGHT_COST, OBSTACLES, TERRAIN, EYE_HEIGHT)


def route_of(request: Request) -> Network:
    return bare_points(request[ROUTE].coordinates, request[ROUTE].crs)


def plan_on_ground(request: Request) -> Network:
    plan, read_terrain = request.plan(), request[GROUND]
    return plan if read_terrain is None else replace(plan, terrain=read_terrain(plan))


def site_of(request: Request, plan: Network) -> Site:
    directions, distances = MEASURING[MEASURE.choices[request[MEASURE]]]
    read_terrain = request[TERRAIN]
    return Site(
        longest=request[LONGEST_SIGHT],
        setup_cost=request[SETUP_COST],
        sight_cost=request[SIGHT_COST],
        directions=directions,
        distances=distances,
        obstacles=request[OBSTACLES],
        terrain=None if read_terrain is None else read_terrain(plan),
        eye_height=request[EYE_HEIGHT],
    )
