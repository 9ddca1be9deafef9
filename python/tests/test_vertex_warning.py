"""Anyone who gets an optimum without a vertex is told."""

import warnings

import pytest

import dikin


@pytest.mark.parametrize(
    "solve",
    [
        dikin.solve,
        lambda model, **options: dikin.Solver(model, **options).solve(),
        lambda model, **options: next(dikin.solve_many([model], **options)).result,
    ],
)
def test_an_optimum_without_a_vertex_warns_unless_crossover_is_off(solve, bakery):
    # The start is optimal as it stands, and no time is left to cross over from it.
    options = {"method": "pdhg", "start": dikin.solve(bakery), "time_limit": 0}
    with pytest.warns(dikin.VertexWarning) as seen:
        result = solve(bakery, **options)
    assert result.status == "optimal" and result.basis is None
    assert len(seen) == 1 and seen[0].filename == __file__
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert solve(bakery, crossover="off", **options).basis is None
        assert solve(bakery).basis is not None
