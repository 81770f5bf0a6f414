"""gmab behind the interfaces of EvoBandits, Optuna, SciPy and scikit-learn."""
