"""A large plant's plan is made in another process."""

import pytest

from foulcast.daemon.plan_worker import make_plan_in_worker
from foulcast.outputs.export.plan import plan_json
from foulcast.planning import make_plan
from tests.planning.scenes import COSTS, Scene, Unit


def test_it_gives_the_same_plan_as_this_process():
    scene = Scene([Unit(name, life=25, age=20, loss=90) for name in "AB"], 60, COSTS)
    plan = make_plan_in_worker(scene)
    assert plan.cleanings
    assert plan_json(plan) == plan_json(make_plan(scene))


def test_its_failure_comes_with_the_cause():
    with pytest.raises(RuntimeError, match=r"(?s)the planner ended with status 1.*TypeError"):
        make_plan_in_worker(Scene([Unit("A", life=25, loss=None)], 60, COSTS))
