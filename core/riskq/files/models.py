"""Reads the files that hold a whole model, a tree with its data: MEF, FTAP and Galileo."""

from collections.abc import Sequence

from riskq.common.wording import listing
from riskq.errors import InvalidJob
from riskq.files.decoding import Warn
from riskq.files.ftap import read_ftap
from riskq.files.galileo.reader import read_galileo
from riskq.files.mef.reader import read_mef
from riskq.files.model_excerpt import ModelExcerpt
from riskq.files.sources import File, Source


def read_model(
    files: Sequence[File], source: Source, warn: Warn, *, event_trees: bool
) -> ModelExcerpt:
    """The sections that `files` hold together. `source` has those that they include."""
    if all(file.kind == "mef" for file in files):
        return read_mef(files, source, warn, event_trees=event_trees)
    if len(files) > 1:
        names = listing([file.name for file in files])
        raise InvalidJob(
            f"An FTAP or a Galileo file is a whole model, so give one of these at a time: {names}."
        )
    return (read_ftap if files[0].kind == "ftap" else read_galileo)(files[0], warn)
