"""DEAP's own loops on a metahub problem."""

import pickle
import random

import numpy as np
import pytest
import truth
from deap import algorithms, tools
from support import make

import metahub


def simple(toolbox, fame):
    return algorithms.eaSimple(toolbox.population(n=40), toolbox, 0.6, 0.4, 40, halloffame=fame)


def plus(toolbox, fame):
    population = toolbox.population(40)
    return algorithms.eaMuPlusLambda(population, toolbox, 40, 40, 0.5, 0.5, 40, halloffame=fame)


@pytest.mark.parametrize("loop", [simple, plus])
@pytest.mark.parametrize("kind", ["median-capacitated", "cover-step", "multi-median"])
def test_a_loop_finds_the_optimum_and_repeats(loop, kind):
    problem, runs = make(kind, 0), []
    for _ in range(2):
        random.seed(1)
        toolbox = metahub.to_deap(
            problem, operators=["default", *["reallocate"] * (kind != "multi-median")]
        )
        runs.append(loop(toolbox, fame := tools.HallOfFame(1))[0])
    result = toolbox.result(fame[0])
    assert runs[0] == runs[1]
    assert result.objective == fame[0].fitness.values[0] == pytest.approx(truth.optimum(problem))
    assert metahub.evaluate(problem, fame[0]).solutions == result.solutions


def test_nsga2_selection_gives_the_front():
    random.seed(1)
    problem = make("queue", 0)
    toolbox = metahub.to_deap(problem, operators=["default", "reallocate"])
    toolbox.register("select", tools.selNSGA2)
    plus(toolbox, front := tools.ParetoFront())
    expected = truth.front(truth.feasible_values(problem))
    assert toolbox.result(front).front == pytest.approx(np.array(expected))


def test_individuals_improve_and_travel():
    toolbox = metahub.to_deap(make("median", 0, 20), operators=["greedy"], settings={"choices": 9})
    individual = toolbox.individual()
    individual.fitness.values = before = toolbox.evaluate(individual)
    again = pickle.loads(pickle.dumps(individual))
    assert (again, again.fitness.values) == (individual, before)
    assert toolbox.evaluate(*toolbox.improve(individual)) < before and not individual.fitness.valid
