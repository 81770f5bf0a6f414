"""The constants that were tuned, on the benchmarks' tuning problems, and what each trades off.

The model's priors are part of its definition, and stand in `_model/hyperparameters.py`.
"""

import math
from typing import NamedTuple

# A model makes more of each replication than the genetic search does, above all of shared seeds and
# of limits, but it settles on one optimum. Without either the genetic search draws level near a
# budget of 100,000, and takes far less time.
LONG_RUN, UNGUIDED_RUN = 20_000, 95_000


def short_run(variables: int) -> float:
    """That Gaussian processes guide throughout. Their rows hold too little for many variables."""
    return min(max(36_000 / variables, 1500), 4000)


# The stages, in replications of the search.
GENETIC_SHARE = 0.9  # of what a longer run has beyond that; more finds rival optima, less refines
OPENING = 0.3  # of a short run, before the genetic search: an early answer, or a better last one
# Without a model the opening is a short genetic search, for a run that is stopped early.
GENETIC_OPENING, SHORTEST_OPENING, LONGEST_WITH_OPENING = 0.03, 200, 1_000_000
BEFORE_CONTEST = 0.81  # the progress at which the genetic search hands back
HANDOVER = 8  # replications of the opening's answer, for the sample means to rank it
SHORTEST_TIME = 2  # seconds of max_time, below which there is no model
PER_ITERATION = 40  # replications that one stands for, where only they are limited

# The choice of a model.
MOST_VARIABLES, MOST_REQUIREMENTS = 64, 8  # for Gaussian processes
MOST_REGRESSORS, MOST_REGRESSIONS = 500, 200  # likewise for regressions
FEWEST_REGRESSORS = 12  # with three values or more, for regressions to be tried first
SHORTEST_REGRESSED = 400  # replications, likewise, unless there are requirements
REVIEWS = (0, 6, 10, 16)  # after so many replications for each variable
WORTH_A_CHANGE = 100  # replications that are left
PURE_REPEATS = 8  # of the centres, that show the noise
LACK_OF_FIT = 12  # the residuals' variance over the noise; less gives up on valleys too
# The variance that they explain, over the residuals'. Without requirements it is to lie between
# these: below there is no evidence for them; above they are soon done, and other optima matter.
SIGNALS = (0.3, 10_000)
CLEAR_SIGNAL = 12  # under requirements, this excuses a lack of fit
INHERITED = 0.85  # the share of the regressions' rows that Gaussian processes take over
RETURN = 3  # the factor by which regressions must pass those tests to take a run back

# Guided batches. Small ones use each value sooner; large ones save fits, and keep workers busy.
FIRST_SHARE, FEWEST_FIRST, MOST_FIRST = 0.15, 18, 30  # the first sample
# Random solutions go on beside the picks, for so much of the run. More miss fewer basins, and fewer
# give a better answer to a run that is stopped early.
SCATTERED, SCATTERING_SHARE, LONGEST_SCATTERING = 0.4, 0.3, 200
SMALLEST_BATCH, SMALLEST_SHARED_BATCH = 5, 6
BATCH_SHARE = 0.04  # of the guided replications so far
HASTE, UNHURRIED = 0.5, 1500  # more of that for each factor of e by which they exceed this
UNSCREENED, MOST_UNSCREENED = 0.1, 4  # of an early batch: insurance against a wrong model

# The branches of a conditional space. A longer look finds a narrower optimum, and refines less.
MOST_BRANCHES = 12
LOOK_SHARE = 0.8  # of the run, for all of them
LONGEST_LOOK = 80  # replications for each of one's variables

# The smoothing of a chance. More sees further from the limit, and overstates the chance more.
USUAL_DISTANCE = 0.5  # the quantile, of the values that stay clear of the threshold
BANDWIDTH = 0.5  # in decay lengths of an exponential tail through that and the limit
WIDE_UNTIL, BANDWIDTH_DECAY = 200, 0.55  # replications, from which it falls with this power of them

# The model's data. A fit takes time in the cube of the rows.
MOST_ROWS = 384
ROWS_MADE = 540  # in a run, if the noise calls for repeats; more explore, fewer forget less
RECALLED_ELITES, RECALLED = 48, 150  # and of the newest solutions, when it catches up
STEP_ROWS, MOST_STEPS = 120, 3  # with so many rows, an iteration takes one step of the fit


# The candidates. More of them find the model's optimum more exactly, and take time.
class Operators(NamedTuple):
    """The shares of the offspring."""

    genetic: float  # of the elites, as in the genetic search
    merger: float
    step: float  # of any size
    few: float  # normal steps
    all: float


class Evolution(NamedTuple):
    fewest: int  # generations; between these there is one for every five variables
    most: int
    survivors: int
    parents: int  # the first of those


SEARCHING = Operators(0.1, 0.35, 0.25, 0.15, 0.15)  # small changes that a ranking can add up
PROBING = Operators(0.25, 0, 0.15, 0.2, 0.4)  # larger ones, whose replications show the slopes
SHORTEST_STEP, LONGEST_STEP = 0.3, 3  # in spreads of the elites
BROOD, CANDIDATES, LISTED_ELITES = 80, 96, 8  # the last are among the candidates
# One parent climbs fastest. Limits call for several, at different margins from them.
CLIMB, LIMITED_CLIMB = Evolution(3, 5, 4, 1), Evolution(2, 4, 16, 8)
MODEL_ELITES = 24  # twice as many under requirements
ELITES_MARGINS = (0, 0.08, 0.24, 0.56, 1.2, 2.5)  # from the limits, in a replication's noise


def caution(variables: int, replications: int) -> float:
    """The posterior standard deviations by which the answer is to lie within each limit.

    More is safer, and costs more. The best of many looks safer than it is, and a margin gets
    cheaper as the posterior narrows, so it grows with both.
    """
    return min(max(1.5 + 0.3 * math.log(variables * max(replications, 1) / 3000), 1.5), 3)


# The answer, in posterior standard deviations.
LIKELY = 0.5  # within each limit, for it to be reported as likely to meet them
PESSIMISM = 0.7  # added to its objective
BOLDER_MARGINS = (0, -1)  # at which survivors are chosen too
FEWEST_TESTS = 3  # replications of the leader under requirements, which show the noise there

# The acquisition.
EXPLORATION = 1.3  # widens the leads that count as open; more suits kinks, less suits cliffs
GREEDY = 0.1  # the share of the picks that go by their expected improvement alone
AIM = 0.4  # standard deviations within a limit; what only just meets it is never shown to
LOSS_OF_MISS = 2  # in the objective's units; more seeks safety first
REPEATS = 0.6  # of a pick, for each time that the noise exceeds the posterior variance
MOST_REPEATS = 10  # likewise, when they are to spare rows
FEWEST_PICKS, MOST_PICKS = 6, 32  # in a batch: more solutions, or more seeds
MOST_SHARED_PICKS = 8  # on common seeds, where one seed's quirks mislead a whole batch alike
FEWEST_LIMITED_PICKS = (4, 2)  # under requirements, at the start and at the end

# The regressions' rounds, each of which ends with a fit. More follow a bend, and take time.
ROUNDS, SMALLEST_ROUND, LARGEST_ROUND = 30, 8, 500
OVERLAPPING_ROUNDS = 60  # in an asynchronous run, where each moves on rows that come late
ROUND_GROWTH = 0.5  # a round's most, over all before it; less moves on too little evidence
REGRESSION_ROWS = 4000
SEED_SHARERS = 8  # solutions on one common seed; more show the slopes, fewer the levels
DIAGONAL = (0.03, 0.08, 0.14, 0.22, 0.32, 0.46, 0.65, 0.85, 1)  # the first look at the box
BINDING = 0.4  # the share of the limits that one replication may cross, for a start
TESTING, ONLY_TESTING = 0.65, 0.9  # the progress from which a part goes to the answer, and all
TESTS_SHARE = 0.55
REGRESSION_UNSCREENED = 0.05  # as UNSCREENED
RISKS = (0.05, 0.09)  # that the answer misses some limit; less is safer, and costs more
ROWS_FOR_RISKS = (15, 60)  # for each variable, at which those apply
TESTED_RISKS = (2, 0.7)  # times that, for a solution to be worth testing: at first, and at last
SETTLED_RISK = 0.5  # likewise, for it to need no more tests
OTHER_MARGINS = (-2, -1.4, -0.8, -0.4, 0, 0.4, 1)  # of the candidates, in standard deviations
MARGINS_SHARES = (1, 0.7, 0.4, 0.15)  # that are tried in turn, until every limit keeps
KEPT_MARGIN = 0.3  # so much of its margin
RETREAT_RISK = 2  # times that worth testing; beyond it, candidates move towards a safe solution
RETREATS = (0.02, 0.04, 0.07, 0.1, 0.15, 0.2, 0.3, 0.5)  # by these shares of the way
NEAR = 4  # the mean square distance from the centre, in scales, up to which a verdict holds
TESTED = 5  # replications, for a solution to count as such

# Their trust region. Wide steps show the slopes through the noise; narrow ones suit a bend.
INTENSITIES = (0.3, 1, 1.4)  # of a random solution, in scales
DRAWS = 8  # for each of those, to find one that costs no more than the baseline
FIRST_SCALE = 0.35  # of the start's mean height in the box; half of that at the user's own
FIRST_SCALES = (0.01, 0.12)  # its bounds, as shares of the range
MOST_SCALES = (0.22, 0.16)  # likewise, on own and common seeds; over the cube root of the rows
WIDEST_SCALE, NARROWING = 0.4, 0.9  # where the diagonal misses the limits; its factor in a round
FASTEST_NARROWING = 0.8  # of any scale
LEAST_SCALE = 0.35  # in steps
LABELS_SCALE = 0.15
AIMED_MISFITS = (1, 0.3)  # at first, and at last
ADAPTATION = 0.4  # the share of the way to the scales that a fit calls for
LINK_SPREAD = 0.8  # that the slopes may give an output, in logarithms
BEND = 0.3  # that the curvatures may give it, in standard deviations of a residual
REACH = 2.5  # of a step, in scales
BOOSTS = (0.4, 4)  # the factors for a variable that goes to and fro, and for one that keeps going
MOVE, LAST_REACH = 0.6, 0.5  # the share of the step that is taken; of the reach, for a candidate
INFORMED = 5  # rows for each variable, below which less of the step is taken
MARGINS = (-0.2, 0.8)  # within the limits, in posterior standard deviations: at first, and at last
LEAST_DOUBT = 1.5  # likewise, for the doubt in their slopes
OBJECTIVE_CAUTION = 0.3  # likewise, added to its curvatures
PENALTY, MOST_PRESSURE = 4, 20  # of a miss, in shadow prices; the factor for one that persists

# The genetic search's population. Many elites keep rival optima alive; few converge fast.
POPULATION_SCALE = 0.45  # times the root of the budget, and the fourth root of the variables
SHRINKAGE = 0.8  # the share of it that is gone by the end
SHELTER = 0.4  # the progress until which it is kept from the opening's solutions
DOUBT = 5.5  # standard errors against the elites' spread; more revisits them, less breeds
RESTRAINT = 0.5  # the share of offspring given up when every elite is in doubt

# Its operators. Where noise hides what a single change does, mixing still works.
DIFFERENCES, STEPS = 0.8, 0.4  # offspring of each kind, for one that mixes the elites
DAMPING = 0.85  # of those, when every elite is in doubt
STEP_AFTER_MIX, FURTHER_STEP = 0.4, 0.3  # chances; more escapes, less exploits
REDRAW = 0.3  # the share of steps that draw the variable anew from its whole range

# Its response surfaces.
FIT_SPACING = 1.25  # between the replication counts at which they are fitted; less takes time
PLAIN_POINTS_PER_TERM, INTERACTING_POINTS_PER_TERM = 1.6, 4  # fewer fit sooner, and worse
SURFACE_REACH = 2  # how far a fit is trusted, in standard deviations of its points
MINIMA_REPEATS, FEW_ELITES = 0.15, 25  # more replications of a minimum, per elite beyond those

# Its contest, which takes replications from the search to settle the answer.
LEADERS_CAUTION = 2.75  # standard errors added to a sample mean; less lets luck lead
ENDING = 0.82  # the progress from which it takes whole iterations
ENTRY = 0.03  # of what is left then, for the surfaces' minima and the elites' consensus
ANCHORS_REPEATS = 0.04  # per elite; under common seeds these keep luck from leading
FIRST_CONTEST, LAST_CONTEST = 0.1, 2.5  # its replications per elite; they grow under requirements
CONTEST_REACH = 0.1  # the share of all so far that one challenger could get
LEADERS_SHARE = 0.25
SETTLED = 1.5  # margins within the limits, at which the leader needs no more tests
CHALLENGERS_LUCK = 1  # standard errors by which their sample means are taken to be too good
LEAST_CHANCE = 0.02  # of a challenger
CHALLENGERS_GROWTH = 0.5  # of its replications, in one iteration

# Its requirements. More caution meets them more often, at a higher cost.
SAMPLE_CAUTION = 2  # standard errors within each limit
SKEW = 1  # how the variance grows towards the limit, for each standard deviation
POOLED_NOISE_WEIGHT = 30  # of the common noise level, against a smaller spread of a solution's own
PROMISING_LUCK = 0.8  # standard errors by which a promising solution is taken to have been lucky
ELITES_LUCK = 1.5  # likewise an elite, when the prices are set
PENALTY_WIDTH = 2  # at least, in standard deviations of a replication; wider averages more noise
PLACES_PER_ELITE, FEWEST_PLACES = 4, 60  # in the pool; more survive a change of prices
