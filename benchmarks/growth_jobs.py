"""Invented jobs of any size, for every analysis. The same size always gives the same job."""

import random

TERMS = ("VL", "L", "M", "H", "VH")
STIFF_TIMES = [1, 1e2, 1e4, 1e6, 1e8, 1e10, 1e12]


def job(analysis, **inputs):
    return {"analysis": analysis, "input": inputs}


def gate(kind, inputs, **more):
    return {"type": kind, "inputs": list(inputs), **more}


def events(count):
    return [f"e{i}" for i in range(count)]


def each(names, make):
    rng = random.Random(0)
    return {name: make(rng) for name in names}


def plant(count):
    """Units of ten events: three trains of which two must work, and a supply to the next unit."""
    gates, units = {}, count // 10
    for unit in range(units):
        own, supply = [f"e{10 * unit + i}" for i in range(10)], f"e{10 * max(unit - 1, 0)}"
        for train in range(3):
            shared = [own[0], supply][train : train + 1]
            gates[f"t{unit}-{train}"] = gate("or", [*own[1 + 3 * train : 4 + 3 * train], *shared])
        gates[f"u{unit}"] = gate("atleast", (f"t{unit}-{train}" for train in range(3)), k=2)
    return {"gates": {"top": gate("or", (f"u{unit}" for unit in range(units))), **gates}}


def chances(count):
    return each(events(count), lambda rng: 10 ** rng.uniform(-4, -2.5))


def lifetimes(count):
    def weibull(rng):
        return {"distribution": "weibull", "mean": rng.uniform(5, 50), "cv": rng.uniform(0.4, 1)}

    return each(events(count), weibull)


def panel(names, **more):
    experts = [{"name": f"E{i}", "weight": 1 + i} for i in range(4)]
    opinions = each(names, lambda rng: rng.choices(TERMS[1:4], k=4))
    return {"experts": experts, "scale": "soltanali-5", "opinions": opinions, **more}


def fta(count):
    return job("fta", tree=plant(count), probabilities=chances(count))


def proof_tests(count):
    def tested(rng):
        rate, interval = 10 ** rng.uniform(-7.5, -6), rng.choice([2190, 4380, 8760])
        return {"model": "periodic-test", "rate": rate, "interval": interval}

    data = each(events(count), tested)
    return job("fta", tree=plant(count), probabilities=data, mission_time=35040)


def event_tree(count):
    """Each initiator meets five of the plant's units as barriers."""
    gates, trees = plant(count)["gates"], {}
    del gates["top"]
    for first in range(0, count // 10, 5):
        barriers = [f"b{i}" for i in range(5)]
        ends = {
            f"s{i}": {"fails": barriers[:i], "works": barriers[i : i + 1], "outcome": f"o{i}"}
            for i in range(6)
        }
        trees[f"i{first}"] = {
            "initiator": {"frequency": "0.1 per year"},
            "barriers": {name: f"u{first + i}" for i, name in enumerate(barriers)},
            "sequences": ends,
        }
    return job("event-tree", tree={"gates": gates}, probabilities=chances(count), event_trees=trees)


def fuzzy_fta(count):
    return job("fuzzy-fta", tree=plant(count), elicitation=panel(events(count)))


def beliefs(count):
    def normal(rng):
        return {"distribution": "normal", "e": rng.uniform(8, 12), "sigma": rng.uniform(2, 3.5)}

    return each(events(count), normal)


def uncertain_fta(count):
    return job("uncertain-fta", tree=plant(count), beliefs=beliefs(count))


def optimiser(count):
    """A decision for each unit of the plant, and a budget for about a third of them."""

    def decision(unit, rng):
        options = [
            {"name": name, "cost": rng.randint(*costs), "reduce": {f"e{10 * unit + 1}": share}}
            for name, costs, share in (("overhaul", (2, 5), 0.4), ("replace", (6, 12), 0.9))
        ]
        return {"options": [{"name": "keep"}, *options]}

    rng = random.Random(0)
    decisions = {f"d{unit}": decision(unit, rng) for unit in range(count)}
    inputs = fta(10 * count)["input"]
    return job("optimiser", **inputs, decisions=decisions, budget=2 * count, measure="probability")


def diagnosis(count):
    noise = {f"t{unit}-0": {"links": 0.9, "leak": 1e-4} for unit in range(count // 10)}
    evidence = {"top": True, "u0": False}
    return job("bayes-fta", **fta(count)["input"], noisy_gates=noise, evidence=evidence)


def paired_diagnosis(count):
    tree = overlapping_pairs(count)["input"]["tree"]
    return job("bayes-fta", tree=tree, probabilities=chances(count), evidence={"top": True})


def symptoms(count):
    """Noisy ORs of four of count / 5 causes. All are observed, after three causes have occurred."""
    rng, causes = random.Random(0), events(count // 5)
    parents = {f"s{i}": rng.sample(causes, 4) for i in range(count)}
    used = sorted({cause for own in parents.values() for cause in own})
    failed = set(rng.sample(used, 3))
    evidence = {
        name: rng.random() < (0.8 if failed & {*own} else 0.01) for name, own in parents.items()
    }
    gates = {name: gate("or", own) for name, own in parents.items()}
    return job(
        "bayes-fta",
        tree={"gates": {"top": gate("or", parents), **gates}},
        probabilities=each(used, lambda rng: rng.uniform(0.005, 0.05)),
        noisy_gates={name: {"links": 0.8, "leak": 0.01} for name in parents},
        evidence=evidence,
    )


def inspections(count):
    parts = {name: {"lifetime": life} for name, life in lifetimes(count).items()}
    costs = {"inspection_cost": 10, "repair_cost": 200, "downtime_cost": 500}
    return job("inspection-interval", horizon=20, components=parts, defaults=costs)


def markov(moves, up, **more):
    transitions = [
        {"from": source, "to": target, **(rate if isinstance(rate, dict) else {"rate": rate})}
        for source, target, rate in moves
    ]
    chain = {"initial": 0, "up": list(up), "transitions": transitions}
    return job("fuzzy-markov", chain=chain, times=STIFF_TIMES, **more)


def markov_bands(count):
    """The number failed of many like parts, whose rates of failure come from a panel."""
    modes = [f"m{i}" for i in range(10)]
    moves = [(i, i + 1, {"rate": modes[i % 10], "factor": count - 1 - i}) for i in range(count - 1)]
    moves += [(i + 1, i, (i + 1) * count * 1e-3) for i in range(count - 1)]
    return markov(moves, range(12), elicitation=panel(modes))


def random_moves(count):
    """A ring, and two more moves from each state to any other, at rates from 1e-12 to 10."""
    rng = random.Random(0)
    jumps = [(i, step) for i in range(count) for step in (1, *rng.sample(range(2, count), 2))]
    return [(i, (i + step) % count, 10 ** rng.uniform(-12, 1)) for i, step in jumps]


def markov_random(count):
    return markov(random_moves(count), range(count - count // 100))


def risk_tree(count):
    return job("risk-tree", tree=plant(count), lifetimes=lifetimes(count))


def overlapping_pairs(count):
    gates = {f"g{i}": gate("and", [f"e{i}", f"e{i + 1}"]) for i in range(count - 1)}
    tree = {"gates": {"top": gate("or", gates), **gates}}
    return job("risk-tree", tree=tree, lifetimes=lifetimes(count))


def gate_chain(count):
    gates = {
        f"g{i}": gate(
            "and" if i % 2 else "or", [f"e{i}", f"g{i + 1}" if i < count - 1 else f"e{count}"]
        )
        for i in range(count)
    }
    return job("risk-tree", tree={"gates": gates}, lifetimes=lifetimes(count + 1))


def study(count):
    factors = [1 + run / count for run in range(count)]
    return job("study", job=fta(100), vary={"probabilities.e1": {"factor": factors}})


def fta_chain(count):
    return job("fta", tree=gate_chain(count)["input"]["tree"], probabilities=chances(count + 1))


def standby_units(count):
    """Units of five events: two pumps that share a warm spare, and a switch under a PAND."""
    gates, names = {}, events(count)
    for unit in range(count // 5):
        first, second, spare, switch, supply = names[5 * unit : 5 * unit + 5]
        gates[f"a{unit}"] = gate("wsp", [first, spare])
        gates[f"b{unit}"] = gate("wsp", [second, spare])
        gates[f"both{unit}"] = gate("and", [f"a{unit}", f"b{unit}"])
        gates[f"late{unit}"] = gate("pand", [switch, supply])
        gates[f"u{unit}"] = gate("or", [f"both{unit}", f"late{unit}"])
    top = gate("or", (f"u{unit}" for unit in range(count // 5)))
    lives = each(names, lambda rng: {"distribution": "exponential", "mean": rng.uniform(2e5, 1e6)})
    tree, dormancy = {"gates": {"top": top, **gates}}, dict.fromkeys(names[2::5], 0.3)
    return job("dynamic-fta", tree=tree, lifetimes=lives, dormancy=dormancy, mission_time=8760)
