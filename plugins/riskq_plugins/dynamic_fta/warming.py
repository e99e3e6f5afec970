"""Loads every kernel, so that no job waits for the compiler."""

import numpy as np

from riskq.solvers import engine
from riskq.tree import Gate
from riskq_plugins.dynamic_fta.exact.parts import Parts
from riskq_plugins.dynamic_fta.exact.reliability import Reliability
from riskq_plugins.dynamic_fta.simulation.histories import FIRST_FAILURE
from riskq_plugins.dynamic_fta.simulation.runs import Run
from riskq_plugins.dynamic_fta.states.exploration import Explorer
from riskq_plugins.dynamic_fta.system import Event, System, exponential


def warm_up() -> None:
    events = dict.fromkeys("abc", Event(exponential(1.0)))
    gates = {"top": Gate("pand", ("a", "b"))}
    for own in (gates, {**gates, "both": Gate("fdep", ("c", "a", "b"))}):
        system = System(("top",), own, events)
        solved = Reliability(system, Parts(Explorer(100, 1.0)))
        solved.unreliability(np.ones(1))
        solved.mttf  # noqa: B018 - computed on first use
    Run(system, 1.0, FIRST_FAILURE, of_failures=False).play(1, np.random.default_rng(0))
    engine.warm_up()
