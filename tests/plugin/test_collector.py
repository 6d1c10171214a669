import gc

from trigpoint.plugin.collector import without_full_collections


def full_passes():
    before = gc.get_stats()[2]["collections"]
    kept = [[] for _ in range(len(gc.get_objects()) + 200_000)]
    del kept
    return gc.get_stats()[2]["collections"] - before


def test_full_passes_wait_for_the_last_of_two_tasks_that_overlap():
    usual = gc.get_threshold()
    first, second = without_full_collections(), without_full_collections()
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    meanwhile = full_passes()
    second.__exit__(None, None, None)
    assert (meanwhile, gc.get_threshold()) == (0, usual)
    assert full_passes() > 0
