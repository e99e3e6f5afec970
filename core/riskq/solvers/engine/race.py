"""Builds a module under several variable orders at once, and keeps the first to finish.

Turns are measured in work, never in time, so the same order wins on every machine.
"""

import math
from collections.abc import Iterator

from riskq.solvers.engine.builder import ProgramRun, Progress
from riskq.solvers.engine.errors import TooLarge
from riskq.solvers.engine.graph import Graph
from riskq.solvers.engine.jit import Ints
from riskq.solvers.engine.modules import Module
from riskq.solvers.engine.ordering import Shape, is_simple
from riskq.solvers.engine.program import Program

BUILDING = "Building the decision diagram"

# Every order has the same gates to build. The one that has got furthest is the likeliest to win,
# so the work of a runner with 0, 1, 2... ahead of it counts so many times over.
_HANDICAPS = (1, 4, 12, 20)
# The next order joins when this much work was spent for each step, as preparing it takes time too.
_ENTRIES = (0, 20, 60, 180, 500, 1000, 2000, 3500, 6000, 9000, 13_000, 18_000)
# However short a program is, preparing it takes as long as so many steps more.
_SETUP_STEPS = 300
# What each search for an order may cost, beside the work so far. None takes over about a second.
_SEARCH_SHARES, _MOST_SEARCH_WORK = (1, 0.15), 10_000_000
# A searched order waits while its forecast is more than this many times the work so far.
_FORECAST_SHARE = 50
_MOST_HEAD_START = 32
_SHORTEST_TURN, _LONGEST_TURN = 4_000, 2_000_000
_MOST_WORK_PER_NODE = 10


def programs(graph: Graph, no_event: bytearray, batch: list[Module]) -> Iterator[Program]:
    """A program for each order worth trying. A batch is simple modules, or one other."""
    if is_simple(batch[0]):
        program = Program(graph, no_event)
        for module in batch:
            program.add(module, module.variables)
        yield program
        return
    shape = Shape(graph, batch[0])

    def under(order: list[int]) -> Program:
        program = Program(graph, no_event)
        program.add(batch[0], order, shape.sizes)
        return program

    quick = shape.orders()
    yield (first := under(next(quick)))
    yield from map(under, _later_orders(shape, quick, len(first.steps) + _SETUP_STEPS))


def _later_orders(shape: Shape, quick: Iterator[list[int]], steps: int) -> Iterator[list[int]]:
    """For each later entry, a searched order if one is worth its work by then, or a quick one.

    They alternate: a narrow line can have a huge diagram, and must not win for want of rivals.
    """
    searches = zip(shape.search_work(), _SEARCH_SHARES, strict=True)
    due = [work / share for work, share in searches if work <= _MOST_SEARCH_WORK]
    searched, best = shape.searched_orders(), math.inf
    waiting: list[list[int]] = []
    was_searched = False
    for spent in (entry * steps for entry in _ENTRIES[1:]):
        if due and due[0] <= spent:
            del due[0]
            line, forecast = next(searched)
            if forecast < best:
                waiting, best = [line[::-1], line], forecast
        is_promising = waiting and best <= _FORECAST_SHARE * spent
        if (was_searched or not is_promising) and (order := next(quick, None)):
            was_searched = False
            yield order
        elif waiting:
            was_searched = True
            yield waiting.pop()


def race(
    entrants: Iterator[Program], kept: list[int], room: int, progress: Progress, outputs: int = 1
) -> tuple[Program, Ints, Ints]:
    """The winner, its nodes, and the edges of `Program.operands(kept)`, within `room` nodes."""
    # Each further output takes work under any order, so the first order gets longer on its own.
    head_start = _ENTRIES[1] * (min(outputs, _MOST_HEAD_START) - 1)
    runners: dict[ProgramRun, Program] = {}
    entries = iter(_ENTRIES)
    next_entry: float = next(entries)
    spent, furthest = 0, 0.0

    def tick() -> None:
        progress(furthest, BUILDING)

    while spent <= _MOST_WORK_PER_NODE * room + _LONGEST_TURN:
        if (spent >= next_entry or not runners) and (program := next(entrants, None)):
            runners[ProgramRun(program.steps, program.operands(kept), room)] = program
            steps = len(program.steps) + _SETUP_STEPS
            next_entry = (head_start + next(entries, math.inf)) * steps
        if not runners:
            break
        runner = _next_runner(list(runners))
        before = runner.work
        turn = min(max(before // 8, _SHORTEST_TURN), _LONGEST_TURN)
        if not runner.advance(turn, tick):
            del runners[runner]
        elif runner.done:
            program = runners[runner]
            runners.clear()
            return program, *runner.result()
        spent += runner.work - before
        furthest = max(furthest, runner.step / len(runner.registers))
        tick()
        while len(runners) > 1 and sum(runner.count for runner in runners) > room:
            del runners[min(runners, key=lambda runner: (runner.step, -runner.count))]
    raise TooLarge


def _next_runner(runners: list[ProgramRun]) -> ProgramRun:
    steps = [runner.step for runner in runners]
    ahead = (sum(other > step for other in steps) for step in steps)
    handicaps = (_HANDICAPS[min(count, len(_HANDICAPS) - 1)] for count in ahead)
    costs = [runner.work * handicap for runner, handicap in zip(runners, handicaps, strict=True)]
    return runners[costs.index(min(costs))]
