"""Fits each output the model that its data support."""

import contextlib
from typing import Any

import numpy as np

from gmab._model.data import Data
from gmab._model.inputs import Inputs
from gmab._model.linear import Linear
from gmab._model.linked_process import LinkedProcess
from gmab._model.links import Identity, Link, curved
from gmab._model.surrogate import NoFit, Output, Surrogate

FIRST_STEPS = 12  # from the prior's mean
RIVAL_STEPS = 5
TIES = 3  # rows at the lowest value, which show that the output has no density to compare


def fit(
    data: Data, inputs: Inputs, output: Output, previous: Surrogate | None, steps: int, review: bool
) -> Surrogate:
    """A plane if one fits exactly, or else a Gaussian process.

    That goes on from the `previous` model, by so many `steps`. On a `review`, the likelihood
    chooses its link. Raises `NoFit`.
    """
    plane, links, has_noise = _options(data, inputs, output)
    if plane is not None:
        return plane

    def climbed(link: Link, state: dict[str, Any] | None, steps: int) -> LinkedProcess:
        model = LinkedProcess(data, inputs, link, has_noise, state)
        for _ in range(steps):
            model = LinkedProcess(data, inputs, link, has_noise, model.state(climbed=True))
        return model

    if isinstance(previous, LinkedProcess):
        link = links[-1] if previous.link.is_curved else links[0]
        model = climbed(link, previous.state(climbed=steps > 0), max(steps - 1, 0))
    else:
        model, review = climbed(links[-1], None, FIRST_STEPS), False
    rivals = [link for link in links if review and link is not model.link]
    models = [model, *(climbed(link, model.state(), RIVAL_STEPS) for link in rivals)]
    return max(models, key=LinkedProcess.evidence) if rivals else model


def restore(data: Data, inputs: Inputs, output: Output, state: dict[str, Any] | None) -> Surrogate:
    """The model that gave this `state` for these data. Raises `ValueError` if none did."""
    plane, links, has_noise = _options(data, inputs, output)
    if plane is not None:
        return plane
    if state is None or not (
        (np.abs([state["theta"], state["strides"]]) < 100).all() and abs(state["log_unit"]) < 1000
    ):
        raise ValueError("the saved model is damaged")
    link = links[-1] if state["is_curved"] else links[0]
    return LinkedProcess(data, inputs, link, has_noise, state)


def _options(data: Data, inputs: Inputs, output: Output) -> tuple[Linear | None, list[Link], bool]:
    """The plane if one fits; the possible links, a curved one last; whether there may be noise."""
    plain = Identity(data, *output)
    if not data.deviations[:, output.column].any():
        with contextlib.suppress(NoFit):
            return Linear(data, inputs, plain.values), [], False
    if data.is_noiseless(output.column):
        return None, [plain], False
    # The objective has no zero to take a logarithm from. Its knee and softness do that job.
    link = None if output.limit is None else curved(plain, data, output.column, output.limit)
    if link is None:
        return None, [plain], True
    has_ties = np.count_nonzero(plain.values == np.nanmin(plain.values)) >= TIES
    return None, [link] if has_ties else [plain, link], True
