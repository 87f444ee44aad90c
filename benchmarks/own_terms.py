"""Copies of built-in terms, as a user would write them in a plug-in file."""

import math

import metahub


@metahub.term("own-trucks", over="links")
def trucks(flow, distance, *, truck_size: float, truck_cost: float):
    return truck_cost * distance * math.ceil(flow / truck_size - 1e-9)


@metahub.term("own-concave", over="links")
def concave(flow, distance, *, concave_cost: float, exponent: float):
    return concave_cost * distance * flow**exponent


@metahub.term("own-congestion", over="hubs")
def congestion(load, *, toll: float, power: float):
    return toll * load**power


@metahub.term("own-transfer", over="links")
def transfer(flow, distance, *, alpha: float):
    return alpha * distance * flow
