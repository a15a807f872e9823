"""Measures speed, as ratios to baselines taken in the same run."""
