"""The callback of `solve`."""

import itertools

import numpy as np
import pytest

import metahub
from metahub_problems import Cover, Median, Queue


@pytest.mark.slow
@pytest.mark.parametrize(("algorithm", "threads"), [("vns", 1), ("vns", 2), ("ga", 1)])
@pytest.mark.parametrize("cls", [Median, Cover])
def test_it_gets_each_new_best_design(cls, algorithm, threads):
    problem, seen = cls(metahub.generate(60), p=8, alpha=0.4), []
    result = metahub.solve(
        problem, algorithm, max_evaluations=50_000, threads=threads, callback=seen.append
    )
    values = [it.objectives.item() for it in seen]
    assert values == pytest.approx([problem.evaluate(it.designs[0]) for it in seen])
    assert all(problem.signs[0] * (b - a) < 0 for a, b in itertools.pairwise(values))
    assert values[-1] == pytest.approx(result.objective)
    assert threads > 1 or values == [point[2] for point in result.trace]


@pytest.mark.parametrize("algorithm", ["mopsa", "nsga2"])
def test_it_gets_the_front(algorithm, cab):
    problem, seen = Queue(cab, p=3, alpha=0.4), []
    result = metahub.solve(problem, algorithm, max_evaluations=3000, callback=seen.append)
    assert len(seen) > 1 and np.allclose(seen[-1].objectives, result.front)


@pytest.mark.slow
@pytest.mark.parametrize(("cls", "bound"), [(Median, False), (Median, True), (Queue, False)])
def test_it_stops_the_run(cls, bound, cab):
    seen = []
    problem = cls(cab, p=4, alpha=0.4)
    result = metahub.solve(
        problem, time_limit=20, bound=bound, callback=lambda news: not seen.append(news)
    )
    assert result.stopped == "callback" and len(seen) == 1 and result.solutions


def test_its_faults_are_named(cab):
    problem = Median(cab, p=2, alpha=0.4)
    with pytest.raises(metahub.PluginError, match="the callback raised ZeroDivisionError"):
        metahub.solve(problem, callback=lambda _: 1 / 0)
    with pytest.raises(metahub.InputError, match="callback must be a function"):
        metahub.solve(problem, callback=3)


@pytest.mark.parametrize(
    ("answer", "stops"), [(2, False), (np.ones(2, bool), False), (np.ones((1, 1), bool), True)]
)
def test_only_true_stops_a_run(answer, stops, cab):
    problem = Median(cab, p=3, alpha=0.4)
    result = metahub.solve(problem, max_evaluations=999, callback=lambda _: answer)
    assert (result.stopped == "callback") == stops
