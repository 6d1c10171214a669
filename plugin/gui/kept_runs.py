"""Runs that are kept under a name, so that later ones do not replace them."""

from __future__ import annotations

import copy
import functools
import itertools

from qgis.core import QgsProject
from qgis.PyQt.QtWidgets import QMenu

from ...solver.errors import TrigpointError
from ...solver.language import tr
from ...solver.report.blocks import GOOD, Heading
from ..job import result_layers, store
from ..job.job import Job
from ..job.record import KeptRun
from ..job.runs import Run
from ..layers import groups
from ..layers.origins import layers_from
from .adjusting import Adjuster
from .presenting import summary_of, time_of
from .widgets import ask, ask_for_text
from .workspace import Workspace


class KeptRuns:
    def __init__(self, workspace: Workspace, adjuster: Adjuster) -> None:
        self._workspace = workspace
        self._jobs = workspace.jobs
        self._adjuster = adjuster
        self._window = workspace.iface.mainWindow()
        self.menu = QMenu(tr("Kept results"))
        self.menu.aboutToShow.connect(self.fill_menu)

    def fill_menu(self) -> None:
        guarded, job = self._workspace.message_bar.guarded, self._jobs.present
        self.menu.clear()
        for kept in job.record.kept:
            own = self.menu.addMenu(kept.name.replace("&", "&&"))
            own.addAction(tr("Show"), guarded(self.show, job, kept))
            own.addAction(tr("Delete…"), guarded(self._ask_to_delete, job, kept))
        if not job.record.kept:
            self.menu.addAction(tr("None yet; see Apply")).setEnabled(False)

    def ask_to_keep(self) -> None:
        run = self._adjuster.presenter.present_run()
        name = ask_for_text(self._window, tr("Keep this result"), tr("Name"), time_of(run))
        if name:
            self.keep(name)

    def keep(self, name: str) -> None:
        job, run = self._jobs.present, self._adjuster.presenter.present_run()
        if name in [each.name for each in job.record.kept]:
            raise TrigpointError(tr("A result is kept under the name {name} already. Choose another.", name=name))
        taken = {each.prefix for each in job.record.kept}
        prefixes = (f"kept{number}" for number in itertools.count(1))
        kept = KeptRun(name, next(prefix for prefix in prefixes if prefix not in taken))
        record = self._record_with(job, [*job.record.kept, kept])

        def work() -> None:
            with job.file() as path:
                store.keep_run(path, kept.prefix, record)

        def finish(_nothing: None) -> None:
            job.record.kept.append(kept)
            result_layers.show_kept(job, kept, run, like_the_latest=True)
            self._jobs.note_change(job)
            self._jobs.write_record(job, with_styles=True)
            self._workspace.message_bar.show(GOOD, tr("The result is kept in the job, as {name}.", name=name))

        self._workspace.runner.start(tr("Keeping the result"), work, finish, saves=True)

    def _record_with(self, job: Job, kept: list[KeptRun]) -> str:
        self._jobs.flush()
        record = copy.deepcopy(job.record)
        record.kept, record.revision = kept, record.revision + 1
        return record.to_json()

    def show(self, job: Job, kept: KeptRun) -> None:
        def work() -> Run | None:
            with job.file() as path:
                return store.read_run(path, kept.prefix)

        def finish(run: Run | None) -> None:
            if run is None:
                raise TrigpointError(
                    tr("The job's file no longer holds {name}. Delete it from the list.", name=kept.name)
                )
            slot = result_layers.kept_slot(job, kept)
            if groups.find_group(slot) is None:
                result_layers.show_kept(job, kept, run, like_the_latest=True)
            groups.show_inputs_instead_of_result([], job.slot)
            groups.show_result_instead_of_inputs(slot, [layer.id() for layer in job.layers()])
            title = Heading(tr("Kept result: {name}", name=kept.name))
            advice = tr(
                "This page and the map show it. The other tabs and the exports have the present result; Analyse → Summary goes back to that."
            )
            self._adjuster.show_page([title, advice, *summary_of(run)])

        self._workspace.runner.start(tr("Reading the kept result"), work, finish)

    def _ask_to_delete(self, job: Job, kept: KeptRun) -> None:
        question = tr("Delete the kept result {name}? This cannot be undone.", name=kept.name)
        ask(self._window, question, self._workspace.message_bar.guarded(functools.partial(self.delete, job, kept)))

    def delete(self, job: Job, kept: KeptRun) -> None:
        record = self._record_with(job, [each for each in job.record.kept if each != kept])
        layers = layers_from(job.path, QgsProject.instance())
        groups.remove_with_groups(
            [layer for table, own in layers.items() if table.startswith(f"{kept.prefix}_") for layer in own]
        )

        def work() -> None:
            with job.file() as path:
                store.delete_run(path, kept.prefix, record)

        def finish(_nothing: None) -> None:
            job.record.kept.remove(kept)
            self._jobs.note_change(job)

        self._workspace.runner.start(tr("Deleting the kept result"), work, finish, saves=True)
