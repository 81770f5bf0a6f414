"""The genetic search: compiled, and all there is in a long run."""
