from pathlib import Path

import numpy as np
import pytest

import dikin


@pytest.fixture
def data():
    return Path(__file__).parents[2] / "data"


@pytest.fixture
def bakery(data):
    return dikin.read(data / "bakery.mps")


@pytest.fixture
def plan():
    """Gains, usage and stocks of a dense plan, random so that its optimum and its duals are unique."""
    random = np.random.default_rng(1)
    return random.uniform(1, 5, 12), random.uniform(0.1, 1, (7, 12)), random.uniform(5, 9, 7)


@pytest.fixture
def endless():
    """Steps so short that the solve goes on until it is stopped. The time limit turns a missed stop into a failure."""
    return {"method": "affine", "theta": 1e-9, "iteration_limit": 10**15, "presolve": False, "time_limit": 60}


@pytest.fixture
def conflict():
    """A function that gives the names in the IIS of a `dikin.Model`."""
    return lambda model: {member["name"] for member in dikin.explain(model).details["conflict"]["members"]}
