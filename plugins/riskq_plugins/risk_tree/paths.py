"""The most dangerous paths, from the top down to a leaf, by each criterion."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from riskq_plugins.risk_tree.model import Path, RiskModel
from riskq_plugins.risk_tree.solution import Solution

# A path's own figures, as far as it has been followed down. The first decides between paths.
State = tuple[float, ...]
# A node, and the trail that led to it. Turns share it, so a deep tree's paths are not copied.
Trail = tuple[str, "Trail | None"]
Turn = tuple[State, int, State, Trail]
_MOST_TRIES, _MOST_TRIED_NODES = 5000, 500_000


class Paths:
    def __init__(self, model: RiskModel, solution: Solution) -> None:
        self.model, self.solution = model, solution
        self.gates = model.tree.gates

    def ranked(self, count: int) -> dict[str, list[dict[str, Any]]]:
        """The first `count` by each criterion."""
        chances = self.solution.paths
        likeliest = heapq.nlargest(count, chances, key=lambda number: _rounded(chances[number]))
        criteria = {
            "gate_by_gate": self.gate_by_gate(),
            "by_probability": self._possible(map(self.model.path, likeliest)),
            "by_damage": self._possible(self._by_damage() if self.model.damages else iter(())),
            "by_time": self._possible(self._by_time()),
        }
        never = self.model.tree.top in self.model.never
        return {
            name: [self._figures(path) for path in itertools.islice(paths, 0 if never else count)]
            for name, paths in criteria.items()
        }

    def gate_by_gate(self) -> Iterator[Path]:
        """Rykov's Eq. 8-9: the likeliest cause at each gate. Then, the likeliest turns off it."""

        def step(state: State, gate: str, child: str) -> State | None:
            share = self._share(gate, child)
            return (_rounded(state[0] * share),) if share else None

        return self._search((-1.0,), step)

    def _by_damage(self) -> Iterator[Path]:
        own = {name: self.model.mean_damage([name]) for name in self.model.path_counts}
        worst = dict(own)
        for name in self.model.tree.bottom_up:
            worst[name] += max((worst[child] for child in self._inputs(name)), default=0)

        def step(state: State, gate: str, child: str) -> State:
            above = state[2] + own[gate]
            return -_rounded(above + worst[child]), state[1] * self._share(gate, child), above

        return self._search((0.0, -1.0, 0.0), step)

    def _by_time(self) -> Iterator[Path]:
        model = self.model
        soonest = {
            x: lifetime.mean + model.mean_delay(x) for x, lifetime in model.lifetimes.items()
        }
        for name in model.tree.bottom_up:
            first = min((soonest[child] for child in self._inputs(name)), default=math.inf)
            soonest[name] = max(first + model.mean_delay(name), self._wait(name))

        def step(state: State, gate: str, child: str) -> State:
            _, share, delays, wait = state
            delays, wait = delays + model.mean_delay(gate), max(wait, delays + self._wait(gate))
            time = _rounded(max(soonest[child] + delays, wait))
            return time, share * self._share(gate, child), delays, wait

        return self._search((0.0, -1.0, 0.0, 0.0), step)

    def _search(
        self, start: State, step: Callable[[State, str, str], State | None]
    ) -> Iterator[Path]:
        """Follow the least state down from each turn, and take the turns least first."""
        serial = itertools.count()
        turns: list[Turn] = [(start[:2], next(serial), start, (self.model.tree.top, None))]
        while turns:
            _, _, state, trail = heapq.heappop(turns)
            while trail[0] in self.gates:
                onward: list[Turn] = [
                    (following[:2], next(serial), following, (child, trail))
                    for child in self._inputs(trail[0])
                    if (following := step(state, trail[0], child)) is not None
                ]
                if not onward:
                    break
                best = min(onward)
                for turn in onward:
                    if turn is not best:
                        heapq.heappush(turns, turn)
                _, _, state, trail = best
            else:
                yield _unwound(trail)

    def _inputs(self, gate: str) -> list[str]:
        """The inputs that can be the gate's cause. A simulation cannot rule one out."""
        inputs = [child for child in self.gates[gate].inputs if child not in self.model.never]
        if self.solution.method == "simulation":
            return inputs
        return [child for child in inputs if self._share(gate, child)]

    def _possible(self, paths: Iterator[Path]) -> Iterator[Path]:
        wasted = 0
        for tries, path in enumerate(paths, 1):
            if self.solution.simulation or self._probability(path):
                yield path
            elif (wasted := wasted + len(path)) > _MOST_TRIED_NODES or tries >= _MOST_TRIES:
                return

    def _share(self, gate: str, child: str) -> float:
        share: float = self.solution.nodes[gate]["causes"][child]
        return share

    def _wait(self, gate: str) -> float:
        """A gate that needs several inputs holds a path up until its own mean time."""
        mean: float = self.solution.nodes[gate]["mean_time"]
        return mean if self.gates[gate].threshold > 1 else 0.0

    def _probability(self, path: Path) -> float:
        return self.solution.paths.get(self.model.path_number(path), 0.0)

    def _figures(self, path: Path) -> dict[str, Any]:
        solution, probability = self.solution, self._probability(path)
        figures: dict[str, Any] = {
            "path": list(path),
            "probability": probability,
            "mean_time": self._mean_time(path, lambda gate: solution.nodes[gate]["mean_time"]),
            "mean_damage": self.model.mean_damage(path),
        }
        if solution.method == "simulation" or not self.model.has_few_paths:
            figures["confidence_intervals"] = {"probability": solution.interval(probability)}
        if solution.method == "simulation":
            ends = {gate: solution.intervals[gate]["mean_time"] for gate in path[:-1]}
            figures["confidence_intervals"]["mean_time"] = [
                self._mean_time(path, {x: own[side] for x, own in ends.items()}.__getitem__)
                for side in (0, 1)
            ]
        return figures

    def _mean_time(self, path: Path, mean_of: Callable[[str], float]) -> float:
        time = self.model.lifetimes[path[-1]].mean + self.model.mean_delay(path[-1])
        for gate in reversed(path[:-1]):
            wait = mean_of(gate) if self._wait(gate) else 0.0
            time = max(time + self.model.mean_delay(gate), wait)
        return time


def rivals(figures: Mapping[str, Any], key: str, error: float) -> list[str]:
    """The greatest of a node's `causes` or `root_causes`, and all that cannot be told from it.

    `figures` has the node's `confidence_intervals`, or else its shares have this `error`.
    """
    shares: Mapping[str, float] = figures[key]
    error = max(error, 1e-9)
    ends = (figures.get("confidence_intervals") or {}).get(key)
    ends = ends or {name: (share - error, share + error) for name, share in shares.items()}
    ranked = sorted(shares, key=lambda name: -_rounded(shares[name]))
    return [name for name in ranked if ends[name][1] >= ends[ranked[0]][0]]


def _unwound(trail: Trail | None) -> Path:
    path = []
    while trail:
        name, trail = trail
        path.append(name)
    return tuple(reversed(path))


def _rounded(value: float) -> float:
    """So that rounding error does not decide between equals: the first listed is then taken."""
    return float(f"{value:.8e}")
