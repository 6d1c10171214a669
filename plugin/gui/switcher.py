"""Switching observations off and on from the Results tab."""

from __future__ import annotations

from qgis.PyQt.QtWidgets import QWidget

from ...solver.errors import TrigpointError
from ...solver.language import listing, tr
from ...solver.report.blocks import DOUBTFUL, GOOD
from ..job.switching import Located, Wish, carry_out, locate, still_there
from .adjusting import Adjuster
from .widgets import ask_for_text
from .workspace import Workspace


class Switcher:
    """Ticks may come faster than runs, so they wait together until their observations have been found."""

    def __init__(self, workspace: Workspace, adjuster: Adjuster) -> None:
        self._workspace = workspace
        self._jobs = workspace.jobs
        self._adjuster = adjuster
        self._waiting: list[Wish] = []
        workspace.runner.failed.connect(self._give_up)
        workspace.runner.stopped.connect(self._give_up)
        self._jobs.leaving.connect(self._waiting.clear)

    def _give_up(self) -> None:
        if self._waiting:
            self._waiting.clear()
            self._adjuster.presenter.restore_ticks()

    def _usual_reason(self, row: int) -> str:
        run = self._adjuster.presenter.present_run()
        if run.values("observations", "suspect")[row]:
            return tr("suspect, test value {value:.1f}", value=run.values("observations", "test_value")[row])
        return run.values("observations", "reason")[row]

    def ask_for_reason(self, parent: QWidget, row: int) -> None:
        if row < 0:
            raise TrigpointError(tr("Select an observation in the table first."))
        label = tr("Why is the {name} switched off?", name=self._adjuster.presenter.present_run().switch(row).key)
        reason = ask_for_text(parent, tr("Switch off"), label, self._usual_reason(row))
        if reason is not None:
            self.switch(row, True, reason)

    def switch(self, row: int, off: bool, reason: str | None = None) -> None:
        """And adjusts again."""
        job, run = self._jobs.present, self._adjuster.presenter.present_run()
        self._waiting.append(
            Wish(run.switch(row)._replace(reason=self._usual_reason(row) if reason is None else reason), off)
        )
        wishes = list(self._waiting)

        def finish(located: list[Located]) -> None:
            edited = [layer.name() for layer in carry_out(job, located) if not job.own_table(layer)]
            self._waiting.clear()
            self._jobs.note_change(job)
            if edited:
                text = tr("{names} said use = no. It now says yes, as an unsaved edit.", names=listing(edited))
                self._workspace.message_bar.show_lasting(text)
            if job is self._jobs.present:
                self._adjuster.adjust(run.planned, keep_tab=True)

        try:
            inputs, settings = job.inputs(), job.record.chosen_settings()
            self._workspace.runner.start(
                tr("Finding the observation"), lambda: locate(wishes, inputs, settings), finish
            )
        except TrigpointError:
            self._give_up()
            raise

    def write_into_layers(self) -> None:
        """What the job has switched off, as edits to the user's own layers."""
        job = self._jobs.present
        inputs, settings = job.inputs(), job.record.chosen_settings()

        def finish(located: list[Located]) -> None:
            job.record.switches = [switch for each in located for switch in each.earlier]  # without the lost ones
            edited = carry_out(job, located, into_any_layer=True)
            written, left = len(located) - len(job.record.switches), len(job.record.switches)
            self._jobs.note_change(job)
            text = tr("Observations that now have use = no, as unsaved edits: {count}.", count=written)
            if not edited and not left:
                text = tr("The layers say so already.")
            if left:
                text += " " + tr(
                    "Those that share their row with others stay off in the job only: {count}.", count=left
                )
            self._workspace.message_bar.show(DOUBTFUL if left else GOOD, text)

        def work() -> list[Located]:
            return locate(still_there(inputs, settings), inputs, settings)

        self._workspace.runner.start(tr("Finding the observations"), work, finish)
