"""The result, with the ways to show and store it."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from gmab._base.pickling import public
from gmab._result.blocks import as_html, as_text
from gmab._result.export import as_dict, as_frame
from gmab._result.figures import Answer, Figures, Findings, Sample
from gmab._result.printout import blocks_of
from gmab._result.setup import Setup

if TYPE_CHECKING:
    import pandas as pd


@public("gmab")
@dataclass(frozen=True, eq=False, repr=False)
class Result(Figures):
    """The outcome of a run, or of a run so far. All values are in the user's own sign.

    Attributes
    ----------
    nfev, nit, n_failed
        The replications, the iterations, and the replications that failed and were skipped.
    success
        Whether a stopping rule ended the run, and there is an answer that does not violate a
        requirement, is not only the nearest miss, and does not fail more often than others.
    message
        Why the run stopped.
    seed
        Repeats the run when passed as `seed`.
    maximize
        Whether larger values are better.
    finished, budget_left, time_left
        Whether the run is over; the replications that are left of its `budget`; and the seconds
        that the rest would take at its pace so far. The last two are None if they are not known.
    """

    def to_dict(self) -> dict[str, Any]:
        """Everything but `visited`, as strict JSON: a number that is not finite becomes None."""
        return as_dict(self)

    def to_frame(self) -> "pd.DataFrame":
        """`visited` as a pandas DataFrame: the variables, count, mean, std, and each output."""
        return as_frame(self.visited)

    def to_html(self, path: str | os.PathLike[str]) -> None:
        """Write a report to `path`: one self-contained page. Its plots need matplotlib."""
        from gmab._result.report import report_on, write_page

        write_page(path, lambda: report_on(self))

    def __repr__(self) -> str:
        return as_text(blocks_of(self))

    def _repr_html_(self) -> str:
        return as_html(blocks_of(self))

    def __getstate__(self) -> dict[str, Any]:
        """Plain data and public classes only, and nothing that refers to the live run."""
        answer = self._answer
        return {
            **{key: value for key, value in vars(self).items() if not key.startswith("_")},
            "findings": answer.findings and answer.findings._asdict(),
            "notes": answer.notes,
            "setup": self._setup and self._setup.plain(),
            "best": answer.best,
            "estimate": (answer.estimate.n, answer.estimate.mean, answer.estimate.std),
            "confirmed": answer.confirmed,
            "history": answer.history,
            "visited": self.visited,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        if "_answer" in state:  # as release 0.1.0 wrote it
            answer = state.pop("_answer")
        else:
            visited, findings = state["visited"], state.pop("findings", None)
            setup = state.pop("setup", None)
            answer = Answer(
                best=state.pop("best"),
                estimate=Sample(*state.pop("estimate")),
                confirmed=state.pop("confirmed"),
                history=state.pop("history"),
                visited=lambda: visited,
                findings=findings and Findings(**findings),
                notes=state.pop("notes", ()),
                setup=lambda: setup and Setup.of_plain(setup),
            )
        vars(self).update(state, _select=lambda: answer)
