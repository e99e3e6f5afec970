"""How long the model view takes for a tree of 2,000 nodes, beside one of 200.

python -m benchmarks.workbench
"""

import random
import shutil
import statistics
import tempfile

from playwright.sync_api import Page, sync_playwright

from benchmarks.harness import print_table
from tests.stack import Service

SIZES = (200, 2000)
ROUNDS = 3
STEPS = {
    "Open, until the tree is drawn": "≤ 5",
    "Open, until it has its figures": "≤ 5",
    "Open every branch": "",
    "Add an event, until it is drawn": "",
    "Show the grid of failure data": "",
}
DRAWN, FIGURES = "[role=treeitem]", ".bench:not(.stale) [role=treeitem] .figure"
# Each time ends once its selector has matched and a frame has been painted.
_OPEN = """([address, selectors]) => {
    const began = performance.now();
    location.hash = address;
    return Promise.all(selectors.map(selector => new Promise(resolve => {
        const painted = () => setTimeout(() => resolve(performance.now() - began));
        const look = () => (document.querySelector(selector) ? painted() : later());
        const later = () => requestAnimationFrame(look);
        later();
    })));
}"""
_PRESS = """button => new Promise(resolve => {
    const began = performance.now();
    button.click();
    requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - began)));
})"""


def invented_model(nodes: int) -> dict:
    """Gates of four inputs, OR and AND by turns. One gate in ten also has a shared event."""
    rng, count = random.Random(nodes), (nodes - 1) // 4
    names = [f"G{at}" if at < count else f"E{at}" for at in range(4 * count + 1)]
    gates, kinds = {}, {"G0": "or"}
    for at, name in enumerate(names[:count]):
        inputs = names[4 * at + 1 : 4 * at + 5]
        kinds |= dict.fromkeys(inputs, "and" if kinds[name] == "or" else "or")
        shared = [rng.choice(names[count : count + 5])] if at % 10 == 9 else []
        gates[name] = {"type": kinds[name], "inputs": list(dict.fromkeys(inputs + shared))}
    return {
        "tree": {"gates": gates, "labels": {name: f"Part {name} fails" for name in names}},
        "probabilities": {name: round(rng.uniform(0.001, 0.1), 4) for name in names[count:]},
    }


def milliseconds(page: Page, name: int) -> list[float]:
    """The page's scripts are loaded beforehand, since they would hide what the tree costs."""
    page.get_by_role("link", name="Jobs").click()
    page.locator(".bench").wait_for(state="detached")
    times = page.evaluate(_OPEN, [f"model/{name}", [DRAWN, FIGURES]])
    times.append(page.get_by_text("Open all", exact=True).evaluate(_PRESS))
    page.get_by_label("New input").fill("new")
    for label in ("Add event", "Failure data"):
        times.append(page.get_by_text(label, exact=True).first.evaluate(_PRESS))
    return times


def main() -> None:
    with (
        tempfile.TemporaryDirectory(prefix="riskq-") as folder,
        Service(folder) as service,
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-gpu"]
        )
        page = browser.new_page(viewport={"width": 1360, "height": 820})
        page.goto(f"{service.url}/#model")
        rounds = {size: [] for size in SIZES}
        for size in SIZES:
            service.request("PUT", f"/v1/models/{size}", json=invented_model(size))
        for _ in range(1 + ROUNDS):  # the first only warms the workers
            for size in SIZES:
                rounds[size].append(milliseconds(page, size))
    small, large = (map(statistics.median, zip(*rounds[n][1:], strict=True)) for n in SIZES)
    print_table(
        ["Step", "200 nodes", "2,000 nodes", "Ratio", "Target"],
        [
            [step, f"{a:,.0f} ms", f"{b:,.0f} ms", f"{b / a:.1f}", target]
            for (step, target), a, b in zip(STEPS.items(), small, large, strict=True)
        ],
    )


if __name__ == "__main__":
    main()
