"""Simulated channels and links, whose truth is known."""
