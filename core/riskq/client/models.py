"""The saved models of a client's team."""

import json
import os
import uuid
from collections.abc import Callable, Mapping
from typing import Any, Literal
from urllib.parse import quote, urlencode

from riskq.common.status import ModelVersion
from riskq.files.json_text import as_json
from riskq.jobs.saved import model_name

ModelSource = Mapping[str, Any] | str | os.PathLike[str]


class SavedModels:
    """`Client.models`. A method that names a model raises ModelNotFound if there is none."""

    def __init__(self, request: Callable[..., bytes]) -> None:
        self._request = request

    def save(
        self,
        name: str,
        model: ModelSource,
        *,
        note: str | None = None,
        if_version: int | None = None,
    ) -> ModelVersion:
        """Save sections, or a model's file, as the next version. Returns once that is on disk.

        With `if_version`, raises ModelChanged unless that version is the latest; 0 means that the
        model must be new. Raises InvalidJob for a model that has errors. One that is only
        unfinished is saved, with `warnings`. A save that is tried again makes no second version.
        """
        if not isinstance(model, Mapping):
            from riskq.files.job import load_model  # a client of mappings needs no reader

            model = load_model(model)
        headers = {"Content-Type": "application/json", "Idempotency-Key": uuid.uuid4().hex}
        if if_version is not None:
            headers |= {"If-Match": f'"{if_version:d}"'} if if_version else {"If-None-Match": "*"}
        reply = self._request("PUT", _path(name, note=note), as_json(model).encode(), headers)
        saved: ModelVersion = json.loads(reply)
        return saved

    def get(self, name: str, version: int | None = None) -> ModelVersion:
        """One version, by default the latest. Its sections are under `model`."""
        found: ModelVersion = json.loads(self._request("GET", _path(name, version=version)))
        return found

    def download(
        self,
        name: str,
        version: int | None = None,
        format: Literal["xlsx", "yaml", "mef", "galileo"] = "xlsx",
    ) -> bytes:
        """One version as a file. MEF and Galileo name what they leave out in comments."""
        return self._request("GET", _path(name, version=version, format=format))

    def versions(self, name: str) -> list[ModelVersion]:
        """Newest first, without their sections."""
        return list(json.loads(self._request("GET", f"{_path(name)}/versions"))["versions"])

    def latest(self) -> list[ModelVersion]:
        """The latest version of every model, by name, without its sections."""
        return list(json.loads(self._request("GET", "/v1/models"))["models"])

    def delete(self, name: str) -> None:
        """Forget all versions. Jobs keep their own copies, and no number is used again."""
        self._request("DELETE", _path(name))


def _path(name: str, **query: object) -> str:
    path = f"/v1/models/{quote(model_name(name), safe='')}"
    given = {key: value for key, value in query.items() if value is not None}
    return f"{path}?{urlencode(given)}" if given else path
