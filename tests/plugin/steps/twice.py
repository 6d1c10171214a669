import sys


def main(window):
    import processing
    import pyproj

    assert pyproj.__version__ == "3.7.2"
    for name in [name for name in sys.modules if name.split(".")[0] in ("shapely", "scipy")] + ["shapely", "scipy"]:
        sys.modules[name] = None
    window.open_example(0)
    results = [window.adjust() for _ in range(4)]
    assert len({id(each) for each in results}) == 4
    assert {each.result.dof for each in results} == {154}
    for _ in range(2):
        dialog = processing.createAlgorithmDialog("trigpoint:adjust", window.dock.network.parameters())
        dialog.runAlgorithm()
        window.wait(dialog.wasExecuted)
        assert dialog.results()["OUTPUT_ELLIPSES"]
