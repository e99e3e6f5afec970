"""An outside plugin that behaves, or misbehaves, on request. Put this folder on PYTHONPATH."""

import ctypes
import hashlib
import os
import random
import signal
import threading
import time
from pathlib import Path
from types import MappingProxyType

from marshmallow import Schema, fields

from riskq import Analysis, AnalysisError
from riskq.report import BarChart, Report

if os.environ.get("PROBE_THREAD"):
    _thread = threading.Thread(target=threading.Event().wait, daemon=True)
    _thread.start()


class Input(Schema):
    do = fields.String(load_default="nothing")
    lane = fields.String(load_default="short")
    steps = fields.Integer(load_default=0)
    step_seconds = fields.Float(load_default=0.02)
    size = fields.Integer(load_default=0)
    text = fields.String(load_default="")
    items = fields.Integer(load_default=0)
    maps = fields.Integer(load_default=1)
    witness = fields.String(load_default="")
    setting = fields.Float()


class Output(Schema):
    digest = fields.String()
    resumed_at = fields.Integer()
    padding = fields.String()


class Probe(Analysis):
    """Hashes `text` in `steps` slow steps, after doing what `do` says."""

    input_schema = Input
    result_schema = Output
    example = MappingProxyType({"analysis": "probe", "input": {"steps": 2}})

    def lane(self, inputs):
        return inputs["lane"]

    def report(self, inputs, result):
        if inputs["do"] == "draw badly":
            return Report("Bad.", charts=[BarChart("Bars", "x", ["a"], {"series": [object()]})])
        return super().report(inputs, result)

    def warm_up(self):
        if witness := os.environ.get("PROBE_WARM_UP"):
            Path(witness).touch()
            if witness.endswith("crash"):
                os._exit(9)
            time.sleep(600)

    def run(self, inputs, job):
        if inputs["do"] != "nothing":
            job.progress(0, "Misbehaving", {"pid": os.getpid()})
            if (result := _misbehave(inputs, job)) is not None:
                return result
        if "setting" in inputs:
            time.sleep(inputs["step_seconds"])
            return {"measures": {"loss": {"value": 2 - inputs["setting"], "basis": "exact"}}}
        if inputs["items"]:
            return _spread(inputs, job)
        first, digest = job.checkpoint or (0, inputs["text"])
        for step in range(first, inputs["steps"]):
            time.sleep(inputs["step_seconds"])
            digest = hashlib.sha256(digest.encode()).hexdigest()
            job.progress(step / inputs["steps"], f"Step {step}", {"step": step, "pid": os.getpid()})
            if job.checkpoint_due():
                job.save_checkpoint([step + 1, digest])
        return {"digest": digest, "resumed_at": first, "padding": "x" * inputs["size"]}


def _spread(inputs, job):
    """Hashes `text` with each item's number, then all of those together; `maps` times over."""

    def work(item):
        if inputs["witness"]:
            with Path(inputs["witness"]).open("a") as witness:
                witness.write(f"{os.getpid()} {item}\n")
        time.sleep(inputs["step_seconds"])
        if item % 7 == 3:
            job.warn(f"Item {item} is odd.")
        if inputs["do"] == "fail an item" and item == inputs["items"] - 2:
            raise AnalysisError(f"Item {item} has no answer.")
        return hashlib.sha256(f"{digest} {item}".encode()).hexdigest()

    digest = inputs["text"]
    for number in range(inputs["maps"]):
        outputs = []
        for output in job.map(work, range(inputs["items"]), name=f"round {number}"):
            outputs.append(output)
            job.progress(len(outputs) / inputs["items"], preview={"done": len(outputs)})
        digest = hashlib.sha256("".join(outputs).encode()).hexdigest()
    return {"digest": digest, "resumed_at": 0, "padding": ""}


def _misbehave(inputs, job):
    match inputs["do"]:
        case "raise":
            raise ZeroDivisionError("the pump has no flow")
        case "refuse":
            raise AnalysisError("The evidence is impossible.")
        case "exit":
            raise SystemExit(3)
        case "crash":
            os.kill(os.getpid(), signal.SIGKILL)
        case "save and crash":
            job.save_checkpoint([0, "the same state every time"])
            os.kill(os.getpid(), signal.SIGKILL)
        case "hold the GIL":
            ctypes.PyDLL(None).sleep(inputs["steps"] or 600)
            return {}
        case "hoard":
            hoard = b"x" * inputs["size"]
            time.sleep(600)
            return {"size": len(hoard)}
        case "nan":
            return {"figures": [1.0, float("nan")]}
        case "infinity":
            return {"figures": [float("inf")]}
        case "print":
            print("chatter on standard output")
        case "environment":
            return {"variables": [name for name in os.environ if name.startswith("RISKQ_")]}
        case "draw":
            import numpy as np

            return {"draws": [np.random.random(), random.random()]}
        case "find the thread":
            return {"is_alive": _thread.is_alive()}
        case "touch":
            Path(inputs["text"]).touch()
    return None
