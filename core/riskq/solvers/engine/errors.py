"""The engine's one way to give up."""

from riskq import limits
from riskq.errors import AnalysisError


class TooLarge(AnalysisError):
    """A diagram would pass `limits.DIAGRAM_NODES`."""

    def __init__(self, what: str = "The tree's decision diagram") -> None:
        super().__init__(limits.DIAGRAM_NODES.refusal(f"{what} needs too many nodes"))
        self.what = what
