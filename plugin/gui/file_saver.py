"""What all of the dock's exports share: the job's title block, and writing without harm to other data."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QTimer, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QWidget

from ...solver.language import tr
from ...solver.report.blocks import DOUBTFUL, GOOD, Banner, Block, Heading, Items
from ...solver.report.options import ReportOptions
from ...solver.writing.files import FileSet, ForeignData
from ...solver.writing.places import Place
from ..job.runs import LastRun
from ..layers.origins import reload_layers_from
from .export_questions import agrees_to_replace
from .report_dialog import ask_for_report_options
from .workspace import Workspace

# From the places that the user permits it to replace, to the work for the background.
Preparation = Callable[[Sequence[Place]], Callable[[], FileSet]]


class FileSaver:
    """`show_page` gets what the user should check about the files that were written."""

    def __init__(self, workspace: Workspace, parent: QWidget, show_page: Callable[[list[Block]], None]) -> None:
        self._workspace = workspace
        self._jobs = workspace.jobs
        self._parent = parent
        self._show_page = show_page

    def report_options(self) -> ReportOptions:
        job = self._jobs.present
        options = ReportOptions.from_dict(job.record.report)
        return replace(options, title=options.title or job.name)

    def has_asked_for_title_block(self, with_sections: bool = True) -> bool:
        """The job remembers the answers. A title that is just its name goes on following that."""
        job = self._jobs.present
        options = ask_for_report_options(self._parent, self.report_options(), with_sections)
        if options is not None:
            job.record.report.update(
                replace(options, title="" if options.title == job.name else options.title).to_dict()
            )
            self._jobs.note_change(job)
        return options is not None

    def save(
        self, last: LastRun, path: str, prepare: Preparation, open_afterwards: bool, permitted: Sequence[Place] = ()
    ) -> None:
        """If foreign data are in the way, it asks, and starts again with those `permitted`."""
        require_current = self._jobs.present.currency_check(last)  # a file may have changed without QGIS noticing
        write = prepare(permitted)

        def work() -> FileSet | ForeignData:
            require_current()
            try:
                return write()
            except ForeignData as obstacle:
                return obstacle

        def ask(foreign: Sequence[Place]) -> None:
            if agrees_to_replace(self._parent, foreign):
                self.save(last, path, prepare, open_afterwards, [*permitted, *foreign])
            else:
                self._workspace.message_bar.show(DOUBTFUL, tr("Nothing was written."))

        def finish(outcome: FileSet | ForeignData) -> None:
            if isinstance(outcome, ForeignData):
                # Once this job has ended.
                QTimer.singleShot(0, self._workspace.message_bar.guarded(ask, outcome.places))
                return
            self._tell_of(outcome, path)
            if open_afterwards:
                QDesktopServices.openUrl(QUrl.fromLocalFile(path))

        self._workspace.runner.start(tr("Exporting"), work, finish, saves=True)

    def _tell_of(self, files: FileSet, path: str) -> None:
        reload_layers_from(files.claims.outputs, QgsProject.instance())
        written = tr("Written: {name}.", name=Path(path).name)
        if not files.warnings:
            self._workspace.message_bar.show(GOOD, " ".join([written, *files.notes]))
            return
        # The bar's message soon goes.
        self._show_page(
            [Banner(DOUBTFUL, written), Heading(tr("Please check")), Items([*files.warnings, *files.notes])]
        )
        self._workspace.message_bar.show(DOUBTFUL, written + " " + tr("Please check what the panel lists."))
