"""Fills numba's cache once, so that parallel tests and their workers do not each compile."""

from multiprocessing import Process

from riskq.jobs import registry


def warm_up_dynamic_trees():
    registry.find("dynamic-fta").analysis.warm_up()


if __name__ == "__main__":
    # Its own kernels take a third of the time, and share nothing with the others.
    beside = Process(target=warm_up_dynamic_trees, daemon=True)
    beside.start()
    for name, plugin in registry.working().items():
        if name != "dynamic-fta":
            plugin.analysis.warm_up()
    beside.join()
