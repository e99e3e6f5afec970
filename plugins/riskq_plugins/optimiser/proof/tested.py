"""The least and the most that a tested item is unavailable, over a range of its numbers.

A shorter interval is not lower at every instant: only the time since a test counts.
"""

from collections.abc import Sequence

import numpy as np

from riskq.common.arrays import Floats
from riskq.model.failures.tested import Tested
from riskq_plugins.optimiser.decisions.intervals import Interval, hull

# It keeps a test at the very time from being counted one way here, and another there.
_SLACK = 1e-9


class TestedRange:
    """Each number of the item lies between its least and its greatest among the `corners`."""

    def __init__(self, corners: Sequence[Tested]) -> None:
        def span(key: str, default: str | float | None = None) -> Interval:
            return hull([_number(each, key, default) for each in corners])

        self.interval, self.first = span("interval"), span("first_test", "interval")
        self.duration, self._rate = span("test_duration"), span("rate")
        self._coverage, self._test_failure = span("coverage"), span("test_failure")
        self._repair, self._available = span("repair_rate", np.inf), span("available_in_test")
        self._is_known = not span("restart_failure").high and self._coverage.low > 0
        fastest = max(self._rate.high, span("rate_in_test", "rate").high)
        # At most this share fails from the start of one test to the end of the next.
        longest = max(self.first.high, self.interval.high) + self.duration.high
        found = fastest * longest + 2 * self._test_failure.high
        repaired = -np.expm1(-self._repair.low * self.interval.low)
        is_instant = np.isinf(self._repair.low)
        #: At most this share is in repair at any time.
        self._in_repair = 0.0 if is_instant else found / max(repaired, 1e-300)
        #: The most that it is unavailable outside a test.
        self.peak = (
            min(found / self._coverage.low + self._in_repair, 1.0) if self._is_known else 1.0
        )

    @property
    def drift(self) -> float:
        """By what share the times of the tests differ over the range."""
        spans = (self.interval, self.first, self.duration)
        return float(max(1 - low / high if high else 0.0 for low, high in spans))

    def between(self, starts: Floats, ends: Floats) -> Interval:
        """Over each span of time, which may be an instant."""
        early, late = 1 - _SLACK, 1 + _SLACK
        most, earliest = _last_test(ends, self.first.low * early, self.interval.low * early)
        fewest, latest = _last_test(starts, self.first.high * late, self.interval.high * late)
        is_clear = most == fewest
        youngest, oldest = np.maximum(starts - latest, 0), ends - earliest
        low = is_clear * self._least(most, youngest, oldest)
        high = np.full(len(starts), self.peak)
        if not self._available.low and self.duration.high:
            high[(most > 0) & (~is_clear | (youngest <= self.duration.high))] = 1.0
        elif self._is_ideal:
            high = np.where(is_clear, -np.expm1(-self._rate.high * oldest), high)
        return Interval(low, high)

    def stretched(self, times: Floats) -> Floats:
        """The least at each of `times` × the interval ÷ its least, whatever the interval is.

        The first test must keep its proportion to the interval, and tests must take no time.
        """
        count, last = _last_test(times, self.first.low, self.interval.low)
        ages = times - last
        return self._least(count, ages, ages * self.interval.high / self.interval.low)

    @property
    def _is_ideal(self) -> bool:
        flaws = (self.duration.high, self._test_failure.high, 1 - self._coverage.low)
        return self._is_known and not (any(flaws) or self._in_repair)

    def _least(self, count: Floats, youngest: Floats, oldest: Floats) -> Floats:
        """After `count` tests, the last of which began between `youngest` and `oldest` ago.

        Hidden failures are those of an item that is repaired at once, less those that a repair
        keeps away. To them are added what the last test found, and the test's own outage.
        """
        service = self.interval.low - self.duration.high
        if not self._is_known or service <= 0:
            return np.zeros(len(count))
        rate, tested, missed = self._rate.low, count > 0, 1 - self._coverage.high
        ages = np.maximum(youngest - tested * self.duration.high, 0)
        # A test leaves the share `missed` of what is hidden, which so tends to `settled`.
        first, later = (-np.expm1(-rate * span) for span in (self.first.low, service))
        kept = missed * (1 - later)
        settled = missed * later / (1 - kept)
        left = tested * (settled + (missed * first - settled) * kept ** np.maximum(count - 1, 0))
        low = left + (1 - left) * -np.expm1(-rate * ages)
        busy = self._in_repair / self._coverage.low  # after a test that finds all there is
        if busy:
            slowest = max(self._repair.low, 1e-300)
            spared = tested * busy * rate / slowest * (missed - np.expm1(-slowest * ages))
            found = np.where(count > 1, later, first) * self._coverage.low * max(1 - busy, 0)
            low = np.maximum(low - spared, 0) + tested * found * np.exp(-self._repair.high * oldest)
        if not self._available.high:
            is_out = tested & (youngest > 0) & (oldest < self.duration.low)
            low = np.where(is_out, max(1 - busy, 0), low)
        return np.asarray(np.minimum(low, 1))


def _number(item: Tested, key: str, default: str | float | None) -> float:
    if (value := getattr(item, key)) is None:
        value = getattr(item, default) if isinstance(default, str) else default
    return float(value)


def _last_test(times: Floats, first: float, interval: float) -> tuple[Floats, Floats]:
    """How many tests lie before each time, and when the last of them was."""
    count = np.maximum(np.ceil((times - first) / interval), 0)
    return count, np.where(count > 0, first + (count - 1) * interval, 0.0)
