"""A result for a person: the decision first, and all on one screen."""

import math
import textwrap
from dataclasses import replace

from gmab._result import decision
from gmab._result.blocks import WIDTH, Block, Headline, Indented, Table, lines_of
from gmab._result.decision import INACTIVE, limits_of
from gmab._result.figures import Estimate, Figures, Limit, Solution
from gmab._result.wording import (
    counted,
    estimate_text,
    joined,
    number_text,
    printable,
    rounded_text,
)

SHOWN = 10  # runners-up
SHOWN_OUTPUTS = 10
TIGHTEST = 6  # limits that are shown, of more than fit
SHOWN_LIMITS = 4  # required outputs of a runner-up
LONGEST_ANSWER, LONGEST_CHANGES, LONGEST_RIVAL = 390, 360, 60  # characters
KEEP = "Keep today's setting."


def blocks_of(result: Figures) -> list[Block]:
    if not result.best:
        return [[Headline("Best: none")], footer(result)]
    best = Headline(f"Best: {decision.text_of(result, result.best[0], LONGEST_ANSWER)}")
    table, rest = _outputs(result)
    blocks: list[Block] = [[*_decision(result), best], table, rest + footer(result)]
    if result.notes:
        blocks.append([printable(f"Note: {note}") for note in result.notes])
    if len(result.best) > 1:
        blocks.append(_runners_up(result))
        blocks.append(["Their means tend to flatter, and count for less on few replications."])
    return blocks


def _decision(result: Figures) -> list[str]:
    """What changes from today's setting, and what that does to the objective."""
    if keeps_today(result):
        return [Headline(KEEP)]
    if not (result.change and result._setup):
        return []
    settings = decision.settings_of(result)
    if not (changed := decision.changes_in(settings)):
        return []
    which = f"{len(changed):,} of " * (len(changed) < len(settings)) + counted(
        len(settings), "variable"
    )
    change, name = result.change[result.objective], printable(result.objective)
    verb, share = "lower" if change.mean < 0 else "raise", decision.relative_change(result)
    effect = f"{name} by {estimate_text(_size_of(change))}{share and f' ({share})'}"
    if not abs(change.mean) < math.inf or not change.mean:
        lead = f"The answer changes {which}:"
    elif result.success and (change.mean > 0) == result.maximize:
        lead = f"Change {which} to {verb} {effect}:"
    else:
        lead = f"The answer changes {which}, which {verb}s {effect}:"
    # No line may break within a change.
    texts = (
        f"{s.name}={s.value}" if s.before == INACTIVE else f"{s.name} {s.before} -> {s.value}"
        for s in changed
    )
    tied = (printable(text).replace(" ", "\0") for text in texts)
    lines = textwrap.wrap(
        joined(tied, len(changed), LONGEST_CHANGES),
        WIDTH - 2,
        break_long_words=False,
        break_on_hyphens=False,
    )
    return [Headline(lead), *(Indented(line.replace("\0", " ")) for line in lines)]


def _size_of(change: Estimate) -> Estimate:
    low, high = change.interval
    return change if change.mean > 0 else replace(change, mean=-change.mean, interval=(-high, -low))


def _outputs(result: Figures) -> tuple[Table, list[str]]:
    """With a sentence on those that are left out."""
    limits, names = limits_of(result), list(result.outputs)
    if len(names) > SHOWN_OUTPUTS:
        limited = dict.fromkeys(each.name for each in decision.tightest_first(result))
        others = [name for name in names if name not in limited]
        names = list(dict.fromkeys([result.objective, *list(limited)[:TIGHTEST], *others]))[
            :SHOWN_OUTPUTS
        ]
    compared = comparison_of(result)
    header = ["", "Best", *(["Baseline", "Change"] if compared else []), *[""] * bool(limits)]
    rows = []
    for name in names:
        verdicts = [
            f"{decision.limit_text(each)}: {each.verdict}" for each in limits if each.name == name
        ]
        row = [printable(name), estimate_text(result.outputs[name]), *compared.get(name, ())]
        rows.append(row + [", ".join(verdicts)] * bool(limits))
    left_out = [each for each in limits if each.name not in names]
    more = len(result.outputs) - len(names) - len({each.name for each in left_out})
    if more:
        rows.append([f"and {more:,} more"] + [""] * (len(header) - 1))
    rest = f"These are the tightest of {len(limits):,} limits; in all, {decision.tally(limits)}."
    return Table(header, rows), [rest] * bool(left_out)


def keeps_today(result: Figures) -> bool:
    return result.is_baseline and result.success


def comparison_of(result: Figures) -> dict[str, tuple[str, str]]:
    """Each output's baseline and change as text; none without a baseline."""
    if not (result.baseline and result.change):
        return {}
    return {
        name: (estimate_text(before), estimate_text(result.change[name], signed=True))
        for name, before in result.baseline.items()
    }


def footer(result: Figures) -> list[str]:
    failed = f", of which {result.n_failed:,} failed" if result.n_failed else ""
    effort = f"{counted(result.nfev, 'replication')} in all{failed}; {result.message}."
    aim = f"{'Max' if result.maximize else 'Min'}imizing {result.objective}, seed {result.seed}."
    return [printable(line) for line in (f"{_basis(result)} {effort}".lstrip(), aim)]


def _basis(result: Figures) -> str:
    if not result.best:
        return ""
    n = result.outputs[result.objective].count
    sample = counted(n, "fresh replication" if result.confirmed else "replication")
    if result.baseline:
        other = result.baseline[result.objective].count
        sample += " of each" if other == n else f" of the answer and {other:,} of the baseline"
    sample += "" if result.confirmed else " in the search"
    start = "95% intervals from" if n > 1 else "No interval, from only"
    caveat = "" if result.confirmed else "; unconfirmed, so the figures may flatter"
    return f"{start} {sample}{caveat}."


def _runners_up(result: Figures) -> Table:
    others, required = result.best[1:], limits_of(result)
    shown = others[:SHOWN]
    margin = min((2 * s.std / math.sqrt(s.count) for s in shown if s.std > 0), default=math.nan)
    names = _shown_limits(result, shown)
    rows = []
    for s in shown:
        missed = {each.name for each in required if _is_missed(each, s)}
        means = [rounded_text(s.outputs[name]) + " (misses)" * (name in missed) for name in names]
        count = f"{s.count:,}" + (f" and {s.n_failed:,} failed" if s.n_failed else "")
        rows.append(
            [
                decision.rival_text(result, s, LONGEST_RIVAL),
                number_text(s.mean, margin),
                *means,
                count,
            ]
        )
    if len(others) > SHOWN:
        rows.append([f"and {len(others) - SHOWN:,} more"] + [""] * (len(names) + 2))
    titles = [f"Mean {printable(name)}" for name in (result.objective, *names)]
    table = Table(["Runners-up", *titles, "Replications"], rows)
    while len(table.header) > 4 and len(lines_of(table)[0]) > WIDTH:
        header, *rows = ([*row[:-2], row[-1]] for row in (table.header, *table.rows))
        table = Table(header, rows)
    return table


def _shown_limits(result: Figures, solutions: list[Solution]) -> list[str]:
    """The names of required outputs; of too many, those that most of the solutions miss."""
    required = list(limits_of(result))
    if len(required) > SHOWN_LIMITS:
        required.sort(key=lambda each: -sum(_is_missed(each, s) for s in solutions))
    names = dict.fromkeys(each.name for each in required if each.name in solutions[0].outputs)
    return [name for name in names if name != result.objective][:SHOWN_LIMITS]


def _is_missed(requirement: Limit, solution: Solution) -> bool:
    """A solution from an earlier release has no outputs."""
    return bool(requirement.excess(solution.outputs.get(requirement.name, math.nan)) > 0)
