"""Why a figure has no exact answer."""

from riskq.errors import AnalysisError


class OutOfReach(AnalysisError):
    """`reason` completes the sentence "The model has no exact solution, since ..."."""

    def __init__(self, reason: str) -> None:
        super().__init__(f"The model has no exact solution, since {reason}.")
        self.reason = reason
