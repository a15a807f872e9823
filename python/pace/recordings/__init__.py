"""Recorded signals and saved estimates."""
