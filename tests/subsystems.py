"""An invented tree of loosely tied subsystems, on which most variable orders do badly."""

import numpy as np

EVENTS = 500


def generated_tree(seed):
    """25 subsystems of 20 events. Nearly half the gates repeat a near or a common event."""
    rng = np.random.default_rng(seed)
    gates, events = {}, []

    def leaf():
        events.append(f"E{len(events)}")
        return events[-1]

    def gate(size, conjunctive):
        if size == 1:
            return leaf()
        width = min(size, int(rng.integers(2, 4 if conjunctive else 5)))
        sizes = 1 + rng.multinomial(size - width, [1 / width] * width)
        inputs = [gate(int(part), not conjunctive) for part in sizes]
        if rng.random() < 0.45:
            pool = events[:3] if rng.random() < 0.2 and conjunctive else events[-20:]
            inputs = list(dict.fromkeys([*inputs, str(rng.choice(pool))]))
        kind = {"type": "and" if conjunctive else "or"}
        if conjunctive and len(inputs) > 2:
            kind = {"type": "atleast", "k": len(inputs) - 1}
        gates[name := f"G{len(gates)}"] = {**kind, "inputs": inputs}
        return name

    gates["top"] = {"type": "or", "inputs": [gate(20, True) for _ in range(EVENTS // 20)]}
    return {"top": "top", "gates": gates}, events, rng
