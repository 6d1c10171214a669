"""A local STAR*NET project's lengths are scaled as they are read. Those of other files are not."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence

import numpy as np

from ..errors import Finding
from ..language import tr
from ..network.model import LENGTH, Network, Use
from ..reading.formats import Content
from ..reading.tables.table import Table, as_text
from .amendment import Survey

SAME_SCALE = 1e-7  # a tenth of a millimetre in a kilometre


def applied_scale_in(tables: Sequence[Table]) -> float:
    """The factor that the import has put into the lengths of these observations."""
    for cell in (cell for table in tables for cell in table.columns.get("applied_scale", ())):
        with contextlib.suppress(ValueError):  # it is empty but for the lengths that were scaled
            if (scale := float(as_text(cell))) > 0:
                return scale
    return 1.0


def compare_scales(survey: Survey, added: Network, contents: Sequence[Content]) -> tuple[float, list[Finding]]:
    """The factor that the new rows record, and a warning for each file whose lengths have another than the job's."""
    own = {each.point_source: each.applied_scale for each in contents if isinstance(each, Network)}
    rows = added.observations
    is_length = rows.are(*LENGTH) & (rows.use != Use.NO) & np.isfinite(rows.value)
    scales = {source: own.get(added.sources[source], 1.0) for source in np.unique(rows.source[is_length]).tolist()}
    job_scale, recorded = survey.applied_scale, 1.0
    if not survey.network.observations.are(*LENGTH).any():  # these are its first lengths, so they set its scale
        job_scale = recorded = next((scale for scale in scales.values() if scale != 1), 1.0)
    text = tr(
        "{name}: its lengths have the scale factor {scale:.8g}, but the job's were imported with {job_scale:.8g}. "
        "That makes {gap:.1f} mm on its longest sight. Unless that is meant, multiply its horizontal lengths by {ratio:.8g}, "
        "or put all the data in one STAR*NET project and import that as a new job."
    )
    warnings = []
    for source, scale in scales.items():
        name, ratio = added.sources[source], job_scale / scale
        if abs(ratio - 1) > SAME_SCALE:
            gap = 1000 * abs(ratio - 1) * rows.value[is_length & (rows.source == source)].max()
            told = text.format(name=name, scale=scale, job_scale=job_scale, gap=gap, ratio=ratio)
            warnings.append(Finding("other_frame", told, source=name))
    return recorded, warnings
