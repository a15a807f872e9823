"""Ready-made layouts."""

from .paper import selva

__all__ = ["selva"]
