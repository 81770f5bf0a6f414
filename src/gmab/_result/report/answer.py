"""The report's words and tables on the answer."""

import math

from gmab._base.elements import split_subscript
from gmab._result import decision
from gmab._result.contenders import contenders, misses, row_of
from gmab._result.decision import Setting, limits_of
from gmab._result.figures import VERDICTS, Figures, Limit, Solution
from gmab._result.printout import KEEP, comparison_of, footer, keeps_today
from gmab._result.report.markup import Html, aside, folded, table, tag
from gmab._result.wording import counted, estimate_text, number_text, rounded_text

USUAL_RUNNERS_UP = 5
MOST_RUNNERS_UP = 20
SHOWN_ROWS = 10  # of a long table, before the rest is folded away
SINGLE_VERDICTS = 3  # that get a sentence each
SHOWN_LIMITS = 3  # of a runner-up
LONGEST_RIVAL = 120  # characters
MEANINGS = {
    "met": "The whole 95% interval lies within the limit.",
    "unclear": "The replications do not show on which side of the limit the mean lies.",
    "violated": "The whole 95% interval lies beyond the limit.",
}


def title(result: Figures) -> str:
    return f"Search for the {'highest' if result.maximize else 'lowest'} {result.objective}"


def summary(result: Figures) -> list[Html]:
    if not result.best:
        text = f"There is no answer, as no solution has a value: {result.message}."
        return [tag("p", text, kind="alert"), aside(footer(result)[0])]
    parts = [tag("p", *_finding(result), _changes(result), *_verdicts(result), kind="lead")]
    if not result.success:
        parts.append(tag("p", f"Take care with this answer: {result.message}.", kind="alert"))
    if not result.confirmed:
        text = (
            "The answer is not confirmed by fresh runs of the simulator. Its figures come from the "
            "search, which favours lucky settings, so they may flatter."
        )
        parts.append(tag("p", text, kind="alert"))
    return parts


def _finding(result: Figures) -> list[str]:
    name = result.objective
    figure = tag("b", estimate_text(result.outputs[name]))
    if keeps_today(result):
        return [
            tag("b", KEEP),
            f" Nothing was shown to be better. Its mean {name} is ",
            figure,
            ".",
        ]
    start = [f"With the settings below, the mean {name} is ", figure]
    if not (result.baseline and result.change and math.isfinite(result.change[name].mean)):
        return [*start, "."]
    change = result.change[name]
    if change.mean == 0:
        return [*start, ", the same as at the baseline."]
    size = decision.relative_change(result)
    is_clear = change.interval[0] > 0 or change.interval[1] < 0
    return [
        *start,
        ", which is ",
        tag("b", f"{size} {'lower' if change.mean < 0 else 'higher'}".lstrip()),
        f" than at the baseline{'' if is_clear else '; that may be chance'}.",
    ]


def _changes(result: Figures) -> str:
    settings = decision.settings_of(result)
    changed = len(decision.changes_in(settings))
    return f" That changes {changed:,} of {counted(len(settings), 'variable')}." * (changed > 0)


def _verdicts(result: Figures) -> list[str]:
    parts: list[str] = []
    if len(limits := decision.tightest_first(result)) <= SINGLE_VERDICTS:
        for text, verdict in result.requirements.items():
            parts += [f" The requirement {text} is ", tag("b", verdict, kind=verdict), "."]
        return parts
    for verdict in VERDICTS:
        if count := sum(each.verdict == verdict for each in limits):
            parts += [", " * bool(parts), tag("b", f"{count:,} {verdict}", kind=verdict)]
    tightest = ", ".join(each.name for each in limits[:SINGLE_VERDICTS])
    return [f" Of {len(limits):,} limits: ", *parts, f". The tightest are on {tightest}."]


def settings(result: Figures) -> list[Html]:
    if not result.best:
        return []
    settings, setup = decision.settings_of(result), result._setup
    has_baseline = settings[0].before is not None
    header = ["Variable", "Recommended", *["Baseline"] * has_baseline, *["Range"] * bool(setup)]
    rows = [
        [
            each.name,
            _value(each),
            *[each.before or ""] * has_baseline,
            *(setup.ranges[i : i + 1] if setup else ()),
        ]
        for i, each in enumerate(settings)
        if each.array is None
    ]
    parts = [table(header, rows)] if rows else []
    for name in decision.shapes_of(result):
        own = [i for i, each in enumerate(settings) if each.array == name]
        ranges = {setup.ranges[i] for i in own} if setup else set()
        parts += _array(name, [settings[i] for i in own], ranges)
    if any(each.is_changed for each in settings):
        parts.append(aside("What differs from the baseline is shaded."))
    return parts


def _value(setting: Setting) -> Html:
    return tag("b", setting.value, kind="changed" * setting.is_changed)


def _array(name: str, elements: list[Setting], ranges: set[str]) -> list[Html]:
    """A list for each row, which wraps on a narrow page."""
    if elements[0].value == decision.INACTIVE:
        return [tag("h3", f"{name}: {decision.INACTIVE}")]
    rows: dict[str, list[Html]] = {}
    for each in elements:
        index = split_subscript(each.name)[1]
        before = [tag("small", f"was {each.before}")] * each.is_changed
        cell = tag(
            "li",
            tag("small", index),
            tag("b", each.value),
            *before,
            kind="changed" * each.is_changed,
        )
        rows.setdefault(index.rpartition(",")[0], []).append(cell)
    title = tag("h3", f"{name}, each {min(ranges)}" if len(ranges) == 1 else name)
    return [title, *(tag("ul", *cells, kind="elements") for cells in rows.values())]


def outputs(result: Figures) -> list[Html]:
    if not result.best:
        return []
    compared, names = comparison_of(result), list(result.outputs)
    meaning = "A replication is one run of the simulator. The intervals are for the mean, not for"
    meaning += f" a single run. {footer(result)[0]}"
    if len(names) > SHOWN_ROWS + 2 and (limits := decision.tightest_first(result)):
        limited = dict.fromkeys(each.name for each in limits)
        free = [name for name in names if name not in limited]
        names = list(dict.fromkeys([result.objective, *free[:3], *limited, *free]))
        meaning = f"Of the limited outputs, the tightest come first. {meaning}"
    header = ["Mean of", "Recommended", *(["Baseline", "Change"] if compared else [])]
    rows = [[name, estimate_text(result.outputs[name]), *compared.get(name, ())] for name in names]
    return [*folded(header, rows, SHOWN_ROWS, "outputs"), aside(meaning)]


def requirements(result: Figures) -> list[Html]:
    if not (result.best and result.requirements):
        return []
    is_long = len(result.requirements) > SHOWN_ROWS + 2
    by_text: dict[str, list[Limit]] = {}
    for limit in decision.tightest_first(result) if is_long else limits_of(result):
        by_text.setdefault(limit.text, []).append(limit)
    rows = []
    for text, own in by_text.items():
        verdict = result.requirements[text]
        elements = f"Its elements: {decision.tally(own)}. " * (len(own) > 1)
        rows.append([text, tag("b", verdict, kind=verdict), elements + MEANINGS[verdict]])
    return folded(["Limit on the mean", "Verdict", "Meaning"], rows, SHOWN_ROWS, "requirements")


def notes(result: Figures) -> list[Html]:
    return [tag("ul", *(tag("li", note) for note in result.notes))] if result.notes else []


def runners_up(result: Figures) -> list[Html]:
    if not result.best:
        return []
    n = min(len(result.best) - 1, MOST_RUNNERS_UP) or USUAL_RUNNERS_UP
    if not (others := contenders(result, n + 1)[1:]):
        return []
    visited, required = result.visited, limits_of(result)
    tightest = (
        decision.tightest_first(result)[:SHOWN_LIMITS] if required[SHOWN_LIMITS + 1 :] else required
    )
    names = list(dict.fromkeys([result.objective, *(each.name for each in tightest)]))
    missed = [(each.name, misses(visited, [each])) for each in tightest]
    misses_another = misses(visited, [each for each in required if each not in tightest])

    def cells_of(solution: Solution) -> list[str]:
        row = row_of(visited, solution.x)
        means = {name: rounded_text(float(visited.outputs[name][row])) for name in names}
        means[result.objective] = _mean(solution)
        for name in {name for name, is_missed in missed if is_missed[row]}:
            means[name] = tag("span", f"{means[name]} (misses)", kind="violated")
        cells = [decision.rival_text(result, solution, LONGEST_RIVAL), *means.values()]
        if misses_another[row]:
            cells[0] = tag(
                "span", cells[0], tag("span", " (misses another limit)", kind="violated")
            )
        return [*cells, f"{solution.count:,}"]

    caveat = (
        "These means come from the search. They tend to flatter, and count for less on few "
        "replications."
    )
    if required:
        caveat += " A setting that looks better may have been too close to a limit to be trusted."
    header = ["Settings", *(f"Mean {name}" for name in names), "Replications"]
    return [table(header, map(cells_of, others)), aside(caveat)]


def _mean(solution: Solution) -> str:
    if solution.count < 2:
        return rounded_text(solution.mean)
    return number_text(solution.mean, 2 * float(solution.std) / math.sqrt(solution.count))
