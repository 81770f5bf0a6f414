"""The stopping rules, and the share of a run that goes to confirming its answer."""

from dataclasses import dataclass, replace
from typing import Any

from gmab._base.checks import brief, positive_number, real_number, whole_number

STATED = ("budget", "max_iter", "max_time", "tolerance", "confirm")
AUTO_SHARE = 20  # one replication in this many confirms
AUTO_FEWEST, AUTO_MOST = 10, 100
AUTO_MOST_TO_JUDGE = 1000  # a long search ends close to a limit, or to a good baseline


@dataclass(frozen=True)
class Limits:
    budget: int | None
    max_iter: int | None
    max_time: float | None
    confirm: int | None  # None stands for "auto"
    arms: int = 1  # solutions that get `confirm` replications each: the answer, and a baseline
    most: int = AUTO_MOST  # that "auto" gives to each
    tolerance: float | None = None

    def stated(self) -> dict[str, Any]:
        """The options as the user gave them."""
        return {key: getattr(self, key) for key in STATED}

    def beside_baseline(self) -> "Limits":
        return replace(self, arms=2, most=AUTO_MOST_TO_JUDGE)

    @property
    def search_budget(self) -> int | None:
        """The budget less what is set aside for confirmation."""
        if self.budget is None:
            return None
        return self.budget - self._for_all(self.budget // AUTO_SHARE)

    def confirmations(self, searched: int) -> int:
        """How many replications confirm a search that took `searched`."""
        if self.budget is not None and searched >= (self.search_budget or 0):
            return max(self.budget - searched, 0)
        return self._for_all(searched // (AUTO_SHARE - self.arms))

    def early_confirmations(self, searched: int) -> int:
        """Likewise for a search that ends early, which gets some however short it was."""
        wanted = max(self.confirmations(searched), self.arms * AUTO_FEWEST * (self.confirm is None))
        return wanted if self.budget is None else max(min(wanted, self.budget - searched), 0)

    def search_time(self, searched: int, elapsed: float) -> float:
        """When the search must end to leave time for confirmation, at its pace so far."""
        if self.max_time is None:
            return float("inf")
        needed = self.confirmations(searched) * elapsed / max(searched, 1)
        return max(self.max_time - needed, self.max_time / 2)

    @property
    def confirmation_time(self) -> float:
        """When confirmation is broken off. The grace covers an error in the estimated pace."""
        return float("inf") if self.max_time is None else 1.05 * self.max_time + 0.05

    def _for_all(self, share: int) -> int:
        auto = min(share, self.most) if share >= 2 else 0
        return self.arms * (auto if self.confirm is None else self.confirm)


def read_limits(
    budget: Any,
    max_iter: Any,
    max_time: Any,
    tolerance: Any,
    confirm: Any,
    *,
    baseline: bool,
    requirements: bool,
) -> Limits:
    tolerance = None if tolerance is None else positive_number("tolerance", tolerance)
    if budget is None and max_iter is None and max_time is None:
        hint = "; with tolerance, a generous one will do" * bool(tolerance)
        raise ValueError(f"say when to stop: give budget, max_iter or max_time{hint}")
    if budget is not None:
        budget = whole_number("budget", budget, 1)
    if max_iter is not None:
        max_iter = whole_number("max_iter", max_iter, 1)
    if max_time is not None:
        max_time = real_number("max_time", max_time)
        if max_time <= 0:
            raise ValueError(f"max_time must be a positive number of seconds, not {max_time:g}")
    if isinstance(confirm, str):
        if confirm != "auto":
            raise ValueError(f"confirm must be 'auto' or a whole number, not {brief(confirm)}")
        confirm = None
    else:
        confirm = 0 if confirm is False else whole_number("confirm", confirm, 0)
    most = AUTO_MOST_TO_JUDGE if requirements else AUTO_MOST
    limits = Limits(budget, max_iter, max_time, confirm, most=most, tolerance=tolerance)
    limits = limits.beside_baseline() if baseline else limits
    if budget is not None and limits.arms * (confirm or 0) >= budget:
        each = ", for the answer and for the baseline," if baseline else ""
        raise ValueError(
            f"confirm={confirm}{each} leaves nothing of budget={budget} for the search"
        )
    return limits
