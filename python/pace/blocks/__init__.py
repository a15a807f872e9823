"""The blocks, as Python sees them."""
