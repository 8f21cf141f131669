"""The way into the compiled code, and what Python can ask of it."""

import numpy as np

from runtime.arrays import Ints
from runtime.search.jit import kernel
from runtime.search.reference import by_reference
from runtime.search.routes.iterate import iterate
from runtime.search.routes.load import insert_absent, load_routes, read_best, read_current
from runtime.search.routes.local_search import shorten_routes
from runtime.search.routes.params import Params
from runtime.search.routes.problem import Neighbours, Problem
from runtime.search.routes.solution import Solution

ITERATE, SHORTEN, LOAD, INSERT, READ_CURRENT, READ_BEST = range(6)
NOTHING = np.zeros(0, np.int64)


@kernel
def run_command(
    command: int,
    state: tuple[Problem, Neighbours, Solution, Params],
    work: int,
    items: Ints,
    lengths: Ints,
) -> None:
    """Call one function. They share a kernel, since each kernel compiles all that it calls anew."""
    problem = by_reference(state[0])
    neighbours = by_reference(state[1])
    solution = by_reference(state[2])
    params = by_reference(state[3])
    if command == ITERATE:
        iterate(problem, neighbours, solution, params, work)
    elif command == SHORTEN:
        shorten_routes(problem, solution, params, work)
    elif command == LOAD:
        load_routes(problem, solution, items, lengths)
    elif command == INSERT:
        insert_absent(problem, neighbours, solution, params, items)
    elif command == READ_CURRENT:
        read_current(solution, items, lengths)
    else:
        read_best(solution, items, lengths)
