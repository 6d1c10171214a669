"""Telling what Apply changed in the user's layers, and what it did not."""

from __future__ import annotations

from collections.abc import Iterator

from ...solver.errors import MOST_LISTED
from ...solver.language import listing, mark, tr
from ...solver.report.blocks import DOUBTFUL, GOOD, Banner, Block, Heading, Items
from ..layers.applying import Application, Fate
from ..layers.move_edits import edited_layers
from ..layers.moving import Move

UNNOTICED_ROUNDING = 0.00006  # metres: to a tenth of a millimetre, as the report prints coordinates
_CHANGED = {
    Fate.MOVED: mark("Points with new coordinates ({count}): {names}."),
    Fate.ADDED: mark("Points added ({count}): {names}."),
}
_KEPT = {
    Fate.CONTROL: mark("Weighted or fixed control keeps what was given for it ({count}): {names}."),
    Fate.IN_PLACE: mark("Already at the adjusted coordinates ({count}): {names}."),
}
_LEFT_OUT = {
    Fate.CHANGED: mark("Moved, fixed or otherwise edited since the adjustment ({count}): {names}. Adjust again."),
    Fate.GONE: mark("Renamed or deleted since the adjustment ({count}): {names}. Adjust again."),
    Fate.HIDDEN: mark("Hidden by the layer's filter ({count}): {names}. Clear the filter, and adjust again."),
    Fate.ID_DOES_NOT_FIT: mark(
        "Not added, as the id field cannot hold the id ({count}): {names}. Make it a longer text."
    ),
}


def report_of(application: Application) -> tuple[Banner, list[Block]]:
    """One line for the message bar, and the whole for the Summary page."""
    move = application.move
    changes = [*_sentences(application, _CHANGED), *_changed_fields_and_lines(move)]
    kept = list(_sentences(application, _KEPT))
    warnings = [*_sentences(application, _LEFT_OUT), *_rounded_fields(move), *_left_fields_and_lines(move)]
    banner = Banner(DOUBTFUL if warnings else GOOD, _headline(move))
    blocks: list[Block] = [banner]
    for title, sentences in ((tr("Please check"), warnings), (tr("Changed"), changes), (tr("Not changed"), kept)):
        if sentences:
            blocks += [Heading(title), Items(sentences)]
    if layers := edited_layers(move):
        text = tr(
            "The edits are not saved yet. Save each of these layers, or take them all back with one Undo: {names}."
        )
        blocks.append(text.format(names=listing([layer.name() for layer in reversed(layers)])))
    blocks.append(tr("Analyse → Summary shows the adjustment again."))
    if warnings:
        return Banner(DOUBTFUL, banner.text + " " + tr("Please check what the panel lists.")), blocks
    return banner, blocks


def _headline(move: Move) -> str:
    lines = sum(len(lines) for _source, lines in move.lines)
    if move.points or lines:
        return tr("Applied as unsaved edits. Points: {points}, lines: {lines}.", points=len(move.points), lines=lines)
    return tr("Nothing was changed.")


def _sentences(application: Application, texts: dict[Fate, str]) -> Iterator[str]:
    for fate, text in texts.items():
        if names := application.fates.get(fate):
            yield tr(text, count=len(names), names=listing(names, MOST_LISTED))


def _changed_fields_and_lines(move: Move) -> Iterator[str]:
    if move.rounding:
        yield tr("Fields written in “{name}”: {names}.", name=move.source.name, names=", ".join(move.rounding))
    for source, lines in move.lines:
        yield tr("Lines that followed their points in “{name}”: {count}.", name=source.name, count=len(lines))


def _rounded_fields(move: Move) -> Iterator[str]:
    for header, error in move.rounding.items():
        if error > UNNOTICED_ROUNDING:
            text = tr("The field {field} has few decimals, and is rounded by up to {error:.1f} mm.")
            yield text.format(field=header, error=error * 1000)


def _left_fields_and_lines(move: Move) -> Iterator[str]:
    if move.fields_left and move.points:
        text = tr("These fields may hold coordinates too, and were left as they are: {names}.")
        yield text.format(names=", ".join(move.fields_left))
    for left in move.lines_left:
        if left.are_hidden:
            text = tr(
                "Lines that the filter of {name} hides did not follow ({count}). They name their points, and still count."
            )
        else:
            text = tr(
                "{name} is read-only, so its lines did not follow ({count}). They name their points, and still count."
            )
        yield text.format(name=left.layer_name, count=left.lines)
