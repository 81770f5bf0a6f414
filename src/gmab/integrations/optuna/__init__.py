"""gmab as a sampler, under Optuna's own loop."""

from gmab._base.extras import require

require("optuna", "optuna")

from gmab.integrations.optuna._sampler import GmabSampler  # noqa: E402

__all__ = ["GmabSampler"]
