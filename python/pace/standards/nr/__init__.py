"""Finds the SS/PBCH blocks of 5G NR cells in raw samples, and follows them."""
