import sys

from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
)

from trigpoint.plugin.gui.tool_dialog import processing_parameters


def main(window):
    import pyproj

    assert pyproj.__version__ == "3.7.2"
    for name in [name for name in sys.modules if name.split(".")[0] in ("shapely", "scipy")] + ["shapely", "scipy"]:
        sys.modules[name] = None
    window.open_example(0)
    results = [window.adjust() for _ in range(4)]
    assert len({id(each) for each in results}) == 4
    assert {each.result.dof for each in results} == {154}
    algorithm, outcomes = QgsApplication.processingRegistry().algorithmById("trigpoint:adjust"), []
    for count in (1, 2, 3):
        context, feedback = QgsProcessingContext(), QgsProcessingFeedback()
        context.setProject(QgsProject.instance())
        parameters = {**processing_parameters(window.dock.network), "OUTPUT_ELLIPSES": "memory:"}
        task = QgsProcessingAlgRunnerTask(algorithm, parameters, context, feedback)
        task.executed.connect(lambda done, results: outcomes.append(done and "OUTPUT_ELLIPSES" in results))
        QgsApplication.taskManager().addTask(task)
        window.wait(lambda count=count: len(outcomes) == count)
    assert outcomes == [True] * 3
