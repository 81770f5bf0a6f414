"""Measurements of speed, memory and answer quality. Run them from the repository root."""
