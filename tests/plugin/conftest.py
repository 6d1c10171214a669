import pytest

pytest.importorskip("qgis.core", reason="QGIS is not installed for this Python")


@pytest.fixture(scope="session")
def plugin(qgis_app, qgis_processing):
    from trigpoint import classFactory

    loaded = classFactory(None)
    loaded.initProcessing()
    yield loaded
    loaded.unload()


@pytest.fixture
def run(plugin, qgis_new_project):
    """Runs an algorithm with temporary layers for the named outputs."""
    import processing

    def algorithm(key, outputs=("POINTS", "OBSERVATIONS", "ELLIPSES"), context=None, **parameters):
        return processing.run(
            f"trigpoint:{key}", {**{f"OUTPUT_{name}": "memory:" for name in outputs}, **parameters}, context=context
        )

    return algorithm
