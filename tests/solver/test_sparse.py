import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.networks import mesh_shape
from trigpoint.solver.errors import TrigpointError
from trigpoint.solver.sparse import machine
from trigpoint.solver.sparse.graph import components
from trigpoint.solver.sparse.normals import Normals, Rows, Symmetric
from trigpoint.solver.sparse.pattern import LEAF_UNKNOWNS, Pattern


@given(st.integers(0, 10**6), st.integers(2, 22), st.booleans(), st.booleans())
def test_solve_and_selected_inverse_equal_the_dense_ones(seed, side, placed, with_global):
    random = np.random.default_rng(seed)
    places, pairs, _ = mesh_shape(side, random)
    pairs = np.hstack([pairs, pairs, pairs, pairs, random.choice(len(places), (2, 1), replace=False)])
    size = 2 * len(places) + with_global
    columns = np.array(
        [2 * pairs[0], 2 * pairs[0] + 1, 2 * pairs[1], 2 * pairs[1] + 1, np.full(pairs.shape[1], 2 * len(places))]
    )
    matrix = Rows(columns, random.standard_normal(columns.shape) * (columns < size), size)
    nodes = np.append(np.arange(2 * len(places)) // 2, [-1] * with_global).astype(int)
    pattern = Pattern(nodes, pairs, places[:, :2] * (1 if placed else np.nan))
    normals = Normals(pattern, columns, np.zeros((2, 0), int))
    factor = normals.factor(normals.assemble(matrix, Symmetric(np.ones(pairs.shape[1]))), np.ones(size))
    dense = matrix.dense(np.arange(pairs.shape[1]))
    inverse = np.linalg.inv(dense @ dense.T)
    load = random.standard_normal((size, 2))
    assert factor.solve(load) == pytest.approx(inverse @ load, abs=1e-9)
    assert factor.selected_inverse()[pattern.slots(columns[0], columns[3])] == pytest.approx(
        inverse[columns[0], columns[3]], abs=1e-10
    )


@pytest.mark.parametrize("placed", [True, False])
def test_a_hub_and_a_tree_cause_no_fill(placed):
    random = np.random.default_rng(0)
    leaves = np.arange(1, 5000)
    star, tree = np.array([0 * leaves, leaves]), np.array([(leaves - 1) // 2, leaves])
    assert (
        Pattern(np.arange(5000), star, random.random((5000, 2)) * (1 if placed else np.nan)).largest_front
        <= LEAF_UNKNOWNS + 1
    )
    assert Pattern(np.arange(5000), tree, np.full((5000, 2), np.nan)).largest_front < 2 * LEAF_UNKNOWNS


@given(st.integers(0, 10**6))
def test_components_equal_scipys(seed):
    sparse = pytest.importorskip("scipy.sparse")
    edges = np.random.default_rng(seed).integers(0, 200, (2, 120))
    count, labels = sparse.csgraph.connected_components(sparse.coo_matrix((np.ones(120), tuple(edges)), (200, 200)))
    assert len(set(zip(components(200, edges), labels))) == len(set(components(200, edges))) == count


def test_a_job_beyond_the_memory_is_refused_with_its_need():
    with pytest.raises(TrigpointError, match="needs about 5000000.00 GB"):
        machine.require_memory(5e15)
