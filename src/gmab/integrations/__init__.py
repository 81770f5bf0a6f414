"""gmab behind the interfaces of EvoBandits, SciPy and scikit-learn."""
