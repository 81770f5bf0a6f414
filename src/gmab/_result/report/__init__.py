"""One self-contained page about a run, for someone who was not there."""

import os
from collections.abc import Callable

from gmab._base.checks import brief
from gmab._base.databases import check_is_no_database
from gmab._result.figures import Figures
from gmab._result.report import answer, markup, pictures, repetition


def write_page(path: object, page_of: Callable[[], str]) -> None:
    if not isinstance(path, str | bytes | os.PathLike):
        raise TypeError(f"path must be the name of a file, not {brief(path)}")
    name = os.fsdecode(path)
    check_is_no_database(name)
    page = page_of().encode()
    with open(name, "wb") as file:  # only now, so that a failure leaves an older report as it is
        file.write(page)


def report_on(result: Figures) -> str:
    overview, plots = pictures.figures(result)
    sections = {
        "Notes": answer.notes(result),
        "At a glance": overview,
        "Recommended settings": answer.settings(result),
        "What to expect": answer.outputs(result),
        "Requirements": answer.requirements(result),
        "Plots": plots,
        "Runners-up": answer.runners_up(result),
        "How to repeat the run": repetition.instructions(
            result._setup, result.seed, result.maximize
        ),
    }
    return markup.page(answer.title(result), answer.summary(result), sections)
