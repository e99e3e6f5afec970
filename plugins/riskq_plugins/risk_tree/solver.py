"""Chooses how to solve a risk tree, and says where the answer is less than exact."""

from collections.abc import Callable
from itertools import pairwise

from riskq.common.rounding import same
from riskq.common.wording import listing
from riskq.errors import AnalysisError
from riskq_plugins.risk_tree.damage import PathDamages
from riskq_plugins.risk_tree.integration import FLOOR, integrate
from riskq_plugins.risk_tree.model import RiskModel
from riskq_plugins.risk_tree.simulation import Plan, simulate
from riskq_plugins.risk_tree.solution import Request, Solution

Progress = Callable[[float, str], None]

PROMISED = {"exact": 1e-6, "convolution": 1e-4}
_MOST_CONVOLUTIONS = 3000
_DAMAGE_FIGURES = ("mean_damage", "damage_variance", "damage_distribution")


def solve(
    model: RiskModel, request: Request, plan: Plan, method: str, progress: Progress
) -> Solution:
    def simulated(reason: str) -> Solution:
        solution = simulate(model, request, plan, lambda done: progress(done, "Simulating"))
        assert solution.simulation is not None
        solution.simulation["reason"] = reason
        return solution

    def wholly_simulated(reason: str) -> Solution:
        solution = simulated(reason)
        solution.warnings[:0] = [f"The results are simulated, not exact. {reason}"]
        solution.warnings += _unknown_quantiles(solution, request)
        return solution

    if method == "simulation":
        return wholly_simulated("The job asks for a simulation.")
    if model.entangled_delays:
        return wholly_simulated(
            f"Delays meet repeated events: {listing(model.repeated)}. The delayed gates that share "
            f"events with the rest of the tree are {listing(model.entangled_delays)}."
        )
    try:
        solution, shares = integrate(model, request, lambda done: progress(done, "Integrating"))
    except AnalysisError as error:
        return wholly_simulated(str(error))
    assert solution.error is not None
    if not model.damages or request.brief:
        for figures in solution.nodes.values():
            nothing = (0.0, 0.0, [1.0] * len(request.damage_levels))
            figures.update(zip(_DAMAGE_FIGURES, nothing, strict=True))
    if not request.brief:
        damages = PathDamages(model) if model.damages and model.has_few_paths else None
        if not model.has_few_paths or (damages and damages.convolutions > _MOST_CONVOLUTIONS):
            _borrow(solution, simulated("The tree has too many paths to solve one by one."), model)
        elif damages:
            levels = request.damage_levels
            mixed = damages.mix(shares, levels, lambda done: progress(done, "Adding up damages"))
            for name, figures in mixed.items():
                solution.nodes[name].update(figures)
            solution.error += damages.error
    solution.warnings += _doubts(solution, model)
    return solution


def _borrow(solution: Solution, simulated: Solution, model: RiskModel) -> None:
    """Take from the simulation what depends on whole paths."""
    assert simulated.simulation is not None
    solution.simulation = simulated.simulation
    borrowed = []
    if not solution.paths:
        solution.paths = simulated.paths
        borrowed.append("probabilities of whole paths")
    if model.damages:
        borrowed.append("damages")
        for name, figures in solution.nodes.items():
            figures.update({key: simulated.nodes[name][key] for key in _DAMAGE_FIGURES})
            intervals = simulated.intervals[name]
            solution.intervals[name] = {k: intervals[k] for k in _DAMAGE_FIGURES if k in intervals}
    reason = simulated.simulation["reason"]
    solution.warnings += [f"The {' and the '.join(borrowed)} are simulated. {reason}"]
    solution.warnings += simulated.warnings


def _unknown_quantiles(solution: Solution, request: Request) -> list[str]:
    unknown = [
        repr(level)
        for index, level in enumerate(request.levels)
        if any(figures["quantiles"][index] is None for figures in solution.nodes.values())
    ]
    if not unknown:
        return []
    return [
        f"Too few histories reach the reliability levels {listing(unknown)}, so their quantiles "
        "are null. Their confidence intervals give a bound."
    ]


def _doubts(solution: Solution, model: RiskModel) -> list[str]:
    assert solution.error is not None
    doubts = []
    if solution.error > PROMISED[solution.method]:
        doubts.append(
            f"The error may be as large as {solution.error:.1g}, above the usual "
            f"{PROMISED[solution.method]:g}. Check the result with `method: simulation`."
        )
    top = solution.nodes[model.tree.top]
    if model.delays and any(0 < x < FLOOR for x in (*top["reliability"], *top["unreliability"])):
        doubts.append(
            f"With delays, a probability below {FLOOR:g} says only that it is that small."
        )
    return doubts


def tied_leaves(model: RiskModel) -> list[str]:
    """The leaves whose constant lifetime is also another's."""
    times = {
        x: model.lifetimes[x].mean
        for x in model.leaves
        if not model.lifetimes[x].cv and x not in model.never
    }
    pairs = pairwise(sorted(times, key=times.__getitem__))
    tied = {name for pair in pairs if same(times[pair[0]], times[pair[1]]) for name in pair}
    return [name for name in times if name in tied]
