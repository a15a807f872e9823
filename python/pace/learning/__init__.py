"""Learns a channel's statistics from its pilots alone."""
