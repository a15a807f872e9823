"""Designs weights. Python designs them, and the C++ kernel applies them."""
