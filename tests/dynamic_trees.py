"""Random dynamic trees, and a plain solver that follows the written rules with no reduction."""

from functools import cache

import numpy as np
from scipy.integrate import solve_ivp

CONSTRAINTS = ("fdep", "pdep", "seq", "mutex")


def gate(kind, *inputs, **more):
    return {"type": kind, "inputs": list(inputs), **more}


def rate(value):
    return {"model": "exponential", "rate": value}


def erlang(stages, value):
    return {"distribution": "gamma", "shape": stages, "scale": 1 / value}


def weibull(shape, scale):
    return {"distribution": "weibull", "shape": shape, "scale": scale}


def job(gates, events, mission_time=1.0, **sections):
    """The top is the first gate. An event is a failure model, a lifetime or a probability."""
    lives = {name: e for name, e in events.items() if isinstance(e, dict) and "distribution" in e}
    tables = {"probabilities": {n: e for n, e in events.items() if n not in lives}}
    tables |= {"lifetimes": lives} if lives else {}
    tree = {"top": next(iter(gates)), "gates": gates}
    inputs = {"tree": tree, "mission_time": mission_time, **tables, **sections}
    return {"analysis": "dynamic-fta", "input": inputs}


def random_tree(rng, twins=False):
    """Gates, events and dormancies. With `twins`, it has two copies of one subtree."""
    gates, events, dormancy = {}, {}, {}

    def event(sleeps=False):
        name = f"e{len(events)}"
        value = rng.choice([0.5, 1.0, 2.0])
        events[name] = rng.choices([rate(value), erlang(2, value), 0.3], [8, 1, 1])[0]
        if sleeps and events[name] != 0.3:
            dormancy[name] = rng.choice([0.0, 0.0, 0.4, 1.0])
        return name

    def add(kind, *inputs, **more):
        gates[name := f"g{len(gates)}"] = gate(kind, *inputs, **more)
        return name

    def unit(sleeps):
        if rng.random() < 0.8:
            return event(sleeps)
        return add(rng.choice(["and", "or"]), event(sleeps), event(sleeps))

    nodes, spares = [event() for _ in range(rng.randint(1, 2))], []
    for _ in range(rng.randint(0, 1 if twins else 2)):
        spares.append(rng.choice(spares) if spares and rng.random() < 0.7 else unit(True))
        nodes.append(add("wsp", unit(False), spares[-1]))
    while len(nodes) < 3 - twins:
        nodes.append(event())
    unused = list(nodes)
    while len(unused) > 1:
        inputs = [unused.pop(rng.randrange(len(unused))) for _ in range(2)]
        inputs += [x for x in rng.sample(nodes, rng.randint(0, 1)) if x not in inputs]
        kind = rng.choice(
            ["and", "or", "atleast", "pand", "por", "pand-exclusive", "por-exclusive"]
        )
        nodes.append(add(kind, *inputs, **({"k": 2} if kind == "atleast" else {})))
        unused.append(nodes[-1])
    for _ in range(rng.randint(0, 2)):
        kind = rng.choices(CONSTRAINTS, [4, 2, 1, 1])[0]
        first = rng.choice([*events, *nodes])
        others = [name for name in events if name != first]
        rest = rng.sample(others, min(rng.randint(1, 2), len(others)))
        add(kind, first, *rest, **({"probability": 0.4} if kind == "pdep" else {}))
    top = unused[0]
    if twins:
        shared = rng.choice([None, *spares, "e0"])
        shared = shared if shared in events else None

        def twin(name):
            return name if name == shared else f"{name}'"

        for name, own in list(gates.items()):
            gates[twin(name)] = {**own, "inputs": list(map(twin, own["inputs"]))}
        events |= {twin(name): own for name, own in events.items()}
        dormancy |= {twin(name): own for name, own in dormancy.items()}
        top = add(rng.choice(["and", "or"]), top, twin(top))
    return {top: gates[top], **gates}, events, dormancy


class PlainSolver:
    """For trees with no repair and no nested spare, whose spare gates share no event under them.

    A state is the failed nodes, the fail-safe gates, the input that each spare gate uses, the
    stages done, the draws made, and the dormant events.
    """

    def __init__(self, gates, events, dormancy):
        self.top, self.events, self.dormancy = next(iter(gates)), events, dormancy
        self.gates = gates
        self.spares = [name for name, own in gates.items() if own["type"] == "wsp"]
        self.dependencies = {
            name: (own["inputs"][0], own["inputs"][1:], own.get("probability", 1.0))
            for name, own in gates.items()
            if own["type"] in ("fdep", "pdep")
        }
        self.dependencies |= {
            f"start {name}": (None, [name], own) for name, own in events.items() if own == 0.3
        }
        self.moves = cache(self.moves)
        asleep = {e for s in self.spares for x in gates[s]["inputs"][1:] for e in self.under(x)}
        none = frozenset()
        self.start = (none, none, (0,) * len(self.spares), none, none, frozenset(asleep))

    def under(self, node):
        inputs = self.gates[node]["inputs"] if node in self.gates else ()
        return {node}.union(*map(self.under, inputs))

    def fail(self, state, event):
        """The state after one pass over the gates; None if a restriction forbids it."""
        before, safe, using, stages, draws, asleep = state
        failed, safe, using, seen = {*before, event}, set(safe), list(using), set()

        def evaluate(name):
            if name in seen or name in self.events:
                return
            seen.add(name)
            kind, inputs = self.gates[name]["type"], self.gates[name]["inputs"]
            for child in inputs:
                evaluate(child)
            if name in failed or name in safe or kind in CONSTRAINTS:
                return
            down = [child in failed for child in inputs]
            is_tie = kind.endswith("exclusive") and sum(x in failed - before for x in inputs) > 1
            if kind == "wsp":
                at = self.spares.index(name)
                taken = {
                    self.gates[other]["inputs"][using[i]]
                    for i, other in enumerate(self.spares)
                    if i != at and other not in failed
                }
                free = [i for i in range(using[at], len(inputs)) if inputs[i] not in failed | taken]
                using[at] = free[0] if free else using[at]
                fails = not free
            elif kind.startswith("pand"):
                safe.update([name] if is_tie or down != sorted(down, reverse=True) else [])
                fails = all(down)
            elif kind.startswith("por"):
                safe.update([name] if is_tie or (any(down) and not down[0]) else [])
                fails = down[0]
            else:
                fails = sum(down) >= {"or": 1, "and": len(down), "atleast": 2}[kind]
            if fails and name not in safe:
                failed.add(name)

        for name, own in self.gates.items():
            evaluate(name)
            down = [child in failed for child in own["inputs"]]
            if own["type"] == "seq" and down != sorted(down, reverse=True):
                return None
            if own["type"] == "mutex" and sum(down) > 1:
                return None
        in_use = (self.gates[s]["inputs"][i] for s, i in zip(self.spares, using, strict=True))
        asleep = asleep.difference(*map(self.under, in_use))
        return frozenset(failed), frozenset(safe), tuple(using), stages - {event}, draws, asleep

    def moves(self, state):
        """("choice", lists of chances and states), or ("timed", rates and states)."""
        failed, _, _, stages, draws, asleep = state
        choices = []
        for name, (trigger, dependents, chance) in self.dependencies.items():
            if (trigger is not None and trigger not in failed) or (name, False) in draws:
                continue
            for dependent in (x for x in dependents if x not in failed):
                if (after := self.fail(state, dependent)) is None:
                    continue
                if chance == 1 or (name, True) in draws:
                    choices.append([(1.0, after)])
                    continue
                # One dependent fails with its draw. Of several, the first is chosen after it.
                fired = after if len(dependents) == 1 else state
                choices.append(
                    [
                        (chance, (*fired[:4], draws | {(name, True)}, fired[5])),
                        (1 - chance, (*state[:4], draws | {(name, False)}, asleep)),
                    ]
                )
        if choices:
            return "choice", choices
        timed = []
        for name, own in self.events.items():
            if name in failed or own == 0.3:
                continue
            speed = (own.get("rate") or 1 / own["scale"]) * (
                self.dormancy[name] if name in asleep else 1
            )
            is_last = "rate" in own or name in stages
            after = self.fail(state, name) if is_last else (*state[:3], stages | {name}, *state[4:])
            timed += [(speed, after)] if speed and after else []
        return "timed", timed

    def value(self, best, at_a_timed_state):
        """A function that gives a state's value, with `best` taken over each choice."""

        @cache
        def of(state):
            kind, moves = ("timed", []) if self.top in state[0] else self.moves(state)
            if kind == "choice":
                return best(sum(p * of(x) for p, x in option) for option in moves)
            return at_a_timed_state(state, moves, of)

        return of

    def ever(self, best):
        def onward(state, moves, of):
            total = sum(speed for speed, _ in moves)
            return (
                sum(s * of(x) for s, x in moves) / total if moves else float(self.top in state[0])
            )

        return self.value(best, onward)(self.start)

    def mttf(self, best):
        def onward(state, moves, of):
            if not moves:
                return 0.0 if self.top in state[0] else np.inf
            return (1 + sum(s * of(x) for s, x in moves)) / sum(speed for speed, _ in moves)

        return self.value(best, onward)(self.start)

    def unreliability(self, best, time):
        timed = {}

        def collect(state, moves, of):
            timed[state] = moves
            return sum(of(x) for _, x in moves) * 0

        self.value(best, collect)(self.start)
        number = {state: at for at, state in enumerate(timed)}

        def given(values):
            return self.value(best, lambda state, moves, of: values[number[state]])

        def slopes(_, values):
            of = given(values.tolist())
            return [sum(s * (of(x) - of(own)) for s, x in moves) for own, moves in timed.items()]

        first = [float(self.top in state[0]) for state in timed]
        solved = solve_ivp(slopes, (0, time), first, "DOP853", rtol=1e-8, atol=1e-12)
        return given(solved.y[:, -1])(self.start)


def random_repaired_job(rng):
    events = {name: rng.choice([rate(1), rate(0.5), erlang(3, 3)]) for name in "abcde"}
    kinds = rng.choice([("wsp", "wsp"), ("and", "pand"), ("or", "wsp"), ("pand", "wsp")])
    gates = {
        "t": gate(rng.choice(["and", "or"]), "x", "y"),
        "x": gate(kinds[0], "a", "b"),
        "y": gate(kinds[1], "c", "b" if kinds[0] == "wsp" else "d"),
    }
    if rng.random() < 0.4:
        gates["f"] = gate("fdep", "e", "a")
    used = sorted({x for own in gates.values() for x in own["inputs"]} & set(events))
    repairs = {name: {"cost": 3, "preventive_cost": 1} for name in used}
    for name in used:
        repairs[name] |= rng.choice([{}, {"repair_rate": 4}])
        repairs[name] |= rng.choice([{}, {}, {"harmless": 0.3}])
        repairs[name] |= rng.choice([{}, {"visible_from": 1}])
    inspections = {
        f"round-{at}": {
            "events": rng.sample(used, 2),
            "interval": rng.choice([0.5, 0.75]),
            "cost": 1,
            **rng.choice([{}, {"stages": 2}]),
        }
        for at in range(rng.randint(0, 2))
    }
    return job(
        gates,
        {name: events[name] for name in used},
        mission_time=rng.choice([2, 0.6]),
        dormancy=dict.fromkeys(used, rng.choice([0, 0.5])),
        repairs=repairs,
        inspections=inspections,
        failure_cost=10,
        downtime_cost=5,
        outputs=["availability"],
    )
