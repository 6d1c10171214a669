"""What the reading of a job has to say of itself: what it assumed, and what it did not read."""

from __future__ import annotations

import math

from ....language import listing, tr
from ....network.model import Use
from ....network.units import METRES
from .job import Job
from .options import Options
from .project import Project


def note_assumptions(job: Job, defaults: Options) -> None:
    texts = {
        "length_unit": tr("lengths in {unit}", unit=defaults.length_unit),
        "angle_unit": tr("plain angles in {unit}", unit=defaults.angle_unit),
        "north_first": tr("north before east") if defaults.north_first else tr("east before north"),
        "station_first": tr("angles named At-From-To"),
        "three_dimensional": tr("2D or 3D as the number of values on a line shows, else 2D"),
        "delta": tr("slope distances and zenith angles in 3D data"),
        "west_positive": tr("longitudes positive to the west"),
        "refraction": tr("the refraction coefficient k = {value:g}", value=defaults.refraction),
    }
    assumed = [text for name, text in texts.items() if name in job.assumed]
    if any(math.isnan(row.sd) and row.use == Use.YES for row in job.rows):
        assumed.append(tr("the instrument precision of the settings where a line has no standard error"))
    if job.unknown_instruments:
        assumed.append(tr("no weights of their own for {names}", names=listing(list(job.unknown_instruments))))
    if assumed:
        text = tr(
            "no project file or inline option says otherwise, so this is assumed: {assumed}. Check it, or give the project file."
        )
        job.warn(text.format(assumed="; ".join(assumed)))


def note_weights(job: Job, project: Project) -> None:
    job.note(tr("standard errors are those of the project and its data lines, and not those of the settings."))
    options = project.options
    if options.length_unit != "m" and job.kind != "LEV":
        text = tr(
            "the project's own lengths are taken as stored in metres, which makes a distance's standard error {error:.4f} {unit}. "
            "Compare that with STAR*NET's listing."
        )
        job.warn(text.format(error=options.precision.distance / METRES[options.length_unit], unit=options.length_unit))
    if options.angle_unit == "gon" and job.kind != "LEV":
        text = tr(
            "the project's angular errors are taken as stored in milligon, which makes a direction's {error:g} mgon. "
            "Compare that with STAR*NET's listing."
        )
        job.warn(text.format(error=options.precision.direction / options.fine_radians))


def note_unread(job: Job) -> None:
    if job.unread:
        counts = [f"{what} ({count})" for what, count in job.unread.items()]
        job.note(tr("these change nothing, and are not read: {names}.", names="; ".join(counts)), "unread")
