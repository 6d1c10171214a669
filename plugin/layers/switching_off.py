"""Writing into a layer that an observation is switched off, or on."""

from __future__ import annotations

from collections.abc import Mapping

from ...solver.language import tr
from .editing import LayerEditor


def write_use(editor: LayerEditor, reasons: Mapping[int, str | None]) -> None:
    """By feature id: why it is switched off, or None to switch it on."""
    with editor.undo_step(tr("Switch observations off or on")):
        for feature_id, reason in reasons.items():
            editor.set(feature_id, "use", "yes" if reason is None else "no")
            if reason or editor.get(feature_id, "reason"):
                editor.set(feature_id, "reason", reason or "")
