"""Answer quality on equal budgets: both strategies against other optimizers."""
