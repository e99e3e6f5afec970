"""Chooses between the exact solution and the simulation, as the job's `method` says."""

from collections.abc import Sequence
from dataclasses import replace

from riskq import Job, limits
from riskq.model import Model
from riskq.plugin import Inputs
from riskq_plugins.dynamic_fta.exact.availability import Availability
from riskq_plugins.dynamic_fta.exact.parts import Parts
from riskq_plugins.dynamic_fta.exact.reliability import Reliability
from riskq_plugins.dynamic_fta.simulation.parts import SimulatedParts
from riskq_plugins.dynamic_fta.simulation.runs import Simulator
from riskq_plugins.dynamic_fta.states.exploration import Explorer
from riskq_plugins.dynamic_fta.system import System, exponential

_MOST_STATES_OF_A_STAND_IN = 50_000


class Solver:
    """One job's solvers. Each method raises OutOfReach."""

    def __init__(self, inputs: Inputs, job: Job) -> None:
        self.model: Model = inputs["model"]
        self.system: System = inputs["system"]
        self.mission = self.model.mission_time
        self.may_simulate = inputs["method"] != "exact"
        self.must_simulate = inputs["method"] == "simulation"
        self.simulator = Simulator(job, inputs["seed"], inputs.get("histories"))
        self._explorer = Explorer(
            inputs.get("max_states", limits.DYNAMIC_STATES.value),
            max([self.mission, *inputs.get("times", ())]),
        )

    def reliability(self, system: System, times: Sequence[float] = ()) -> Reliability:
        """If it is sampled, it answers only at the mission's end and at `times`."""
        simulate = SimulatedParts(self.simulator, self.mission, times)
        return Reliability(
            system,
            Parts(self._explorer),
            simulate if self.may_simulate else None,
            as_a_whole=self.must_simulate,
        )

    def availability(self) -> Availability:
        return Availability(self.system, self.mission, Parts(self._explorer))

    def is_sure_to_fail(self) -> bool:
        """Exponential lives can end in any order, so if they must fail the top, all lives must."""
        events = {
            name: e if e.erlang or not e.life else replace(e, life=exponential(1 / e.life.mean))
            for name, e in self.system.events.items()
        }
        parts = Parts(replace(self._explorer, most_states=_MOST_STATES_OF_A_STAND_IN))
        stand_in = Reliability(replace(self.system, events=events), parts)
        return stand_in.ever.low == 1
