"""Statistical models of a simulator's outputs. They take arrays and give arrays."""
