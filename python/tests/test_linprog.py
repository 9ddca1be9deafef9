"""SciPy's own tests of `linprog` with HiGHS, from the installed SciPy, with Dikin in its place."""

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose
from scipy.optimize.tests import test_linprog as theirs

import dikin


@pytest.fixture(autouse=True)
def swapped(monkeypatch):
    monkeypatch.setattr(theirs, "linprog", dikin.linprog)
    monkeypatch.setattr(scipy.optimize, "linprog", dikin.linprog)


class Exceptions:
    @pytest.mark.xfail(strict=True, reason="SciPy relaxes integer variables unasked, and Dikin refuses them")
    def test_integrality_without_highs(self):
        super().test_integrality_without_highs()


@pytest.mark.filterwarnings("ignore:method=.highs-ds")
class TestAsDualSimplex(Exceptions, theirs.TestLinprogHiGHSSimplexDual):
    pass


class TestAsInteriorPoint(Exceptions, theirs.TestLinprogHiGHSIPM):
    pass


test_unknown_solvers_and_options = theirs.test_unknown_solvers_and_options
test_deprecation = theirs.test_deprecation


def test_every_field_is_scipys(plan):
    gains, usage, stocks = plan
    arguments = (-gains, usage[1:], stocks[1:], usage[:1], stocks[:1], (0, 2))
    ours, right = dikin.linprog(*arguments), scipy.optimize._linprog.linprog(*arguments)
    assert ours.keys() == right.keys()
    for key in ("x", "fun", "slack", "con", "status", "success"):
        assert_allclose(ours[key], right[key], atol=1e-9)
    for key in ("ineqlin", "eqlin", "lower", "upper"):
        assert_allclose(
            [ours[key].residual, ours[key].marginals], [right[key].residual, right[key].marginals], atol=1e-9
        )


def test_integers_need_the_relaxation_asked_for():
    arguments = {"c": [-1], "A_ub": [[2]], "b_ub": [3], "integrality": np.ones(1)}
    with pytest.raises(ValueError, match="relax"):
        dikin.linprog(**arguments)
    assert dikin.linprog(**arguments, options={"relax": True}).x == [1.5]


def test_an_optimum_without_its_vertex_is_no_success(plan):
    gains, usage, stocks = plan
    # PDHG needs no memory for a factor, and crossover does.
    arguments, options = {"c": -gains, "A_ub": usage, "b_ub": stocks, "method": "pdhg"}, {"memory_limit": 1}
    result = dikin.linprog(**arguments, options=options)
    assert (result.success, result.status, result.x) == (False, 4, None) and "no vertex" in result.message
    interior = dikin.linprog(**arguments, options=options | {"crossover": "off"})
    assert interior.success and interior.fun == pytest.approx(dikin.linprog(**arguments).fun)


def test_a_method_or_an_option_has_an_effect_or_a_warning(plan, capfd):
    gains, usage, stocks = plan
    with pytest.warns(dikin.OptionWarning, match="highs-ds"):
        dikin.linprog(-gains, usage, stocks, method="highs-ds")
    pivoted = dikin.linprog(-gains, usage, stocks, options={"method": "simplex"})
    assert pivoted.nit > 0 == pivoted.crossover_nit
    dikin.linprog(-gains, usage, stocks, method="highs-ipm", options={"disp": True, "presolve": "off"})
    assert "Presolved" not in capfd.readouterr().err != ""
    assert dikin.linprog(-gains, usage, stocks, method="barrier", options={"time-limit": "0"}).status == 1


@pytest.mark.parametrize("option", ["mip_rel_gap", "mip_max_nodes"])
def test_an_option_for_integers_is_taken_with_a_warning(option):
    with pytest.warns(scipy.optimize.OptimizeWarning, match=option) as caught:
        assert dikin.linprog([1], options={option: 1}).success
    assert caught[0].filename == __file__
