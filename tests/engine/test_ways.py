"""The server and the client each walk a plant to any setting, in moves within `max_step`."""

from itertools import pairwise

import numpy as np
import pytest

from perdure.engine.problem import ways
from perdure.engine.space import Space
from perdure.engine.spec import ProblemSpec
from perdure_client.ways import way
from support.problems import spec

KINDS = {
    "plain": ({"low": 0, "high": 10, "max_step": 0.7}, 0.7),
    "default": ({"low": -5, "high": 5}, 2),
    "int": ({"low": 0, "high": 30, "type": "int", "max_step": 2.9}, 2),
    "stepped": ({"low": 1, "high": 9, "step": 0.25, "max_step": 0.6}, 0.5),
    "coarse": ({"low": 0, "high": 3, "type": "int"}, 1),
    "log": ({"low": 0.1, "high": 10, "log": True, "max_step": 1}, 1),
}
RECIPE = [{"weights": {"a": 1, "b": 1, "c": 1}, "equal_to": 30}]


def problem(kinds, constraints=()):
    variables = [{"name": name, **KINDS[kind][0]} for name, kind in zip("abc", kinds, strict=True)]
    variables.append({"name": "fuel", "choices": ["gas", "oil"]})
    fields = {"variables": variables, "constraints": list(constraints), "live": True, "start": {}}
    return ProblemSpec.model_validate(spec(**fields))


def servers_way(space, start, end):
    path = [start]
    while path[-1] != end and len(path) < 100:
        path.append(ways.toward(space, path[-1:], end))
    return path


def clients_way(definition, space, start, end):
    between = way(definition.model_dump(), space.params(start), space.params(end))
    return [start, *map(space.values, between), end]


def assert_short(path, end, kinds, space):
    assert path[-1] == end
    assert all(map(space.is_feasible, path))
    for one, other in pairwise(path):
        assert (np.abs(np.subtract(one, other))[:3] <= [KINDS[e][1] + 1e-9 for e in kinds]).all()


@pytest.mark.parametrize("seed", range(40))
def test_any_way_is_walked_in_short_moves_and_as_few_as_it_takes(seed):
    random = np.random.default_rng(seed)
    kinds = random.choice(list(KINDS), 3).tolist()
    space = Space(definition := problem(kinds))
    start, end = space.decode(random.random((2, space.dimension))).tolist()
    fewest = max(np.abs(np.subtract(start, end))[:3] / [KINDS[each][1] for each in kinds])
    for path in (servers_way(space, start, end), clients_way(definition, space, start, end)):
        assert_short(path, end, kinds, space)
        assert len(path) - 1 <= max(np.ceil(fewest - 1e-9), 1)


@pytest.mark.parametrize("seed", range(20))
def test_a_recipe_of_whole_parts_adds_up_all_the_way(seed):
    random, kinds = np.random.default_rng(seed), ["int"] * 3
    space = Space(problem(kinds, RECIPE))
    start, end = space.decode(space.cube.scatter(random.random((2, space.dimension)))).tolist()
    assert_short(servers_way(space, start, end), end, kinds, space)


def test_from_beyond_the_bounds_the_first_move_is_to_the_bound():
    space = Space(problem(["plain"] * 3))
    assert ways.toward(space, [[14.0, 5, 5, 0]], [5.0, 5, 5, 0]) == [10, 5, 5, 0]
