"""The client's HTTP: tries a request again with back-off, and turns problems into typed errors."""

import json
import random
import time
from collections.abc import Mapping
from typing import Any

import urllib3

from riskq import errors

_REFUSALS: dict[int, type[errors.RiskqError]] = {
    401: errors.AccessDenied,
    403: errors.AccessDenied,
    404: errors.JobNotFound,
    409: errors.JobNotFinished,
    429: errors.QueueFull,
}
_JITTER = random.Random()


class Transport:
    def __init__(self, url: str, token: str | None) -> None:
        try:
            parts = urllib3.util.parse_url(url)
        except urllib3.exceptions.LocationParseError:
            parts = urllib3.util.Url()
        if parts.scheme not in ("http", "https") or not parts.host or parts.auth:
            message = "The service's URL must look like http://host:port, with no password."
            raise errors.ServiceUnavailable(message)
        token = (token or "").strip()
        if not (token.isascii() and token.isprintable()):
            raise errors.AccessDenied("The token has characters that no token can have.")
        self._url = url
        self._prefix = parts.path or ""
        self._headers = {"Authorization": f"Bearer {token}"} if token else {}
        timeout = urllib3.Timeout(connect=3, read=120)
        self._pool = urllib3.connection_from_url(url, timeout=timeout, retries=False, maxsize=8)

    def request(
        self,
        method: str,
        path: str,
        body: bytes | None,
        headers: Mapping[str, str],
        patience: float,
    ) -> bytes:
        deadline = time.monotonic() + patience
        pause = 0.05
        while True:
            least_pause = 0.0
            try:
                reply = self._pool.urlopen(
                    method,
                    self._prefix + path,
                    body=body,
                    headers={**self._headers, **headers},
                    redirect=False,
                    assert_same_host=False,
                )
            except urllib3.exceptions.SSLError as error:
                raise errors.ServiceUnavailable(f"TLS with {self._url} failed: {error}") from None
            except urllib3.exceptions.HTTPError:
                trouble: Exception = errors.ServiceUnavailable(f"Cannot reach {self._url}.")
            else:
                if reply.status < 300:
                    return reply.data
                trouble = self._refusal(reply.status, reply.data)
                if reply.status not in (408, 429, 502, 503, 504):
                    raise trouble
                asked = reply.headers.get("Retry-After", "")
                least_pause = float(asked) if asked.isdecimal() else 0.0
            remaining = deadline - time.monotonic()
            if remaining <= 0:
                raise trouble
            time.sleep(min(max(pause * _JITTER.uniform(0.5, 1), least_pause), remaining))
            pause = min(pause * 2, 2.0)

    def close(self) -> None:
        self._pool.close()

    def _refusal(self, code: int, body: bytes) -> errors.RiskqError:
        try:
            problem: Any = json.loads(body)
            detail = str(problem["detail"])
        except (ValueError, KeyError, TypeError):
            return errors.ServiceUnavailable(f"{self._url} answered {code}, and not as riskq does.")
        if code == 412:
            return errors.ModelChanged(detail, problem.get("version"))
        if problem.get("missing") == "model":
            return errors.ModelNotFound(detail)
        if code in (400, 413, 415, 422):
            faults = [
                errors.Fault(tuple(fault["path"]), fault["message"])
                for fault in problem.get("errors", ())
            ]
            return errors.InvalidJob(faults or detail)
        return _REFUSALS.get(code, errors.ServiceUnavailable)(detail)
