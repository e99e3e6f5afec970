"""A team's saved models. A version never changes, and its number is never used again."""

import json
from typing import Any, NamedTuple

from riskq import limits
from riskq.common.status import ModelVersion
from riskq.common.wording import shown
from riskq.errors import InvalidJob, ModelChanged, ModelNotFound
from riskq_workers.ledger.jobs import KeyReused
from riskq_workers.ledger.migration import migrate
from riskq_workers.ledger.records import FORMAT, as_json, digest_of, folded, timestamp
from riskq_workers.ledger.store import Store

#: As the version that a save expects to be the latest: there must be none; there must be one.
NO_VERSION, ANY_VERSION = 0, -1

_PAST_A_LIMIT = {
    "models": (limits.MODELS, "Your team has as many saved models as it may"),
    "versions": (limits.MODEL_VERSIONS, "This model has as many versions as it may"),
    "bytes": (limits.TEAM_MODEL_BYTES, "Your team's saved models would have too many bytes"),
}


class StoredModel(NamedTuple):
    """`text` is JSON: the model's sections, and its `reading_warnings` if it has any."""

    about: ModelVersion
    text: str


class ModelLedger:
    """Another team's model is treated as one that does not exist."""

    def __init__(self, store: Store, team: str) -> None:
        migrate(store)
        self._store = store
        self._team = team

    def save(
        self,
        name: str,
        text: str,
        note: str | None = None,
        expected: int | None = None,
        idempotency_key: str | None = None,
    ) -> tuple[ModelVersion, bool]:
        """The new version, and whether the model is new.

        Raises ModelChanged unless the latest version is the `expected` one, and InvalidJob for a
        model past a limit.
        """
        size = len(text.encode())
        if size > limits.MODEL_BYTES.value:
            raise InvalidJob(limits.MODEL_BYTES.refusal(f"The model has {size:,} bytes as JSON"))
        entry = {"name": name, "note": note or None, "bytes": size, "digest": digest_of(text)}
        asked = {
            "format": FORMAT,
            "expected": expected,
            "idempotency": digest_of(idempotency_key) if idempotency_key else None,
            "most_models": limits.MODELS.value,
            "most_versions": limits.MODEL_VERSIONS.value,
            "most_bytes": limits.TEAM_MODEL_BYTES.value,
        }
        given = {key: value for key, value in asked.items() if value is not None}
        outcome, *more = self._store.run(
            "save_model", self._team, as_json(entry), text, as_json(given)
        )
        if outcome == "differs":
            raise KeyReused("This Idempotency-Key was already used for a different model.")
        if outcome == "changed":
            raise _changed(name, more[0], expected)
        if outcome in _PAST_A_LIMIT:
            limit, what = _PAST_A_LIMIT[outcome]
            raise InvalidJob(f"{limit.refusal(what)} Deleting a model makes room.")
        return _described(more[0]), outcome == "created"

    def read(self, name: str, version: int | None = None) -> StoredModel:
        """By default the latest version. Raises ModelNotFound."""
        wanted = "" if version is None else version
        latest, entry, text = self._store.run("fetch_model", self._team, name, wanted)
        if not latest:
            raise self._unknown(name)
        if not (entry and text):
            raise ModelNotFound(
                f"The model {shown(name)} has no version {version}. Its latest is {latest}."
            )
        return StoredModel(_described(entry), text)

    def latest(self) -> list[ModelVersion]:
        """Each model's latest version, by name."""
        found = map(_described, self._store.run("list_models", self._team))
        return sorted(found, key=lambda each: (folded(each["name"]), each["name"]))

    def versions(self, name: str) -> list[ModelVersion]:
        """Newest first. Raises ModelNotFound."""
        if not (entries := self._store.run("list_models", self._team, name)):
            raise self._unknown(name)
        return sorted(map(_described, entries), key=lambda each: -each["version"])

    def delete(self, name: str, expected: int | None = None) -> None:
        """Forget all versions. Raises ModelNotFound and ModelChanged."""
        outcome, latest = self._store.run("delete_model", self._team, name, expected or ANY_VERSION)
        if outcome != "deleted":
            raise _changed(name, latest, expected) if latest else self._unknown(name)

    def _unknown(self, name: str) -> ModelNotFound:
        from riskq.schema.suggestions import did_you_mean  # a worker loads no schema

        hint = did_you_mean(name, [each["name"] for each in self.latest()])
        return ModelNotFound(f"There is no saved model {shown(name)}. {hint}".strip())


def _changed(name: str, latest: int, expected: int | None) -> ModelChanged:
    if not latest:
        return ModelChanged(f"There is no saved model {shown(name)}. It may have been deleted.")
    wanted = "It exists already" if expected == NO_VERSION else f"You expected version {expected}"
    return ModelChanged(
        f"The model {shown(name)} is at version {latest}. {wanted}, so nothing was changed.", latest
    )


def _described(encoded: str) -> ModelVersion:
    entry: Any = json.loads(encoded)
    return {
        "name": entry["name"],
        "version": entry["version"],
        "created_at": timestamp(entry["created"]),
        "note": entry["note"],
        "bytes": entry["bytes"],
    }
