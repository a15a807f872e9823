"""Keeps `help()` readable.

It would spell out every type, which for NumPy's `ArrayLike` takes hundreds of characters, and
every default. Type checkers read the source, so they lose nothing.
"""

import inspect
import textwrap
from typing import Any

_LONGEST_DEFAULT = 32


class _AbridgedTuple(tuple[Any, ...]):
    def __repr__(self) -> str:
        return textwrap.shorten(super().__repr__(), _LONGEST_DEFAULT, placeholder=" ...)")


def abridge(public: Any) -> None:
    """A module's public names, a class's methods, or a function, and the classes of results."""
    if inspect.ismodule(public):
        for name in public.__all__:
            abridge(getattr(public, name))
    elif inspect.isclass(public):
        for owner in filter(_is_ours, public.__mro__):
            for member in vars(owner).values():
                abridge(getattr(member, "__func__", member))
    elif inspect.isfunction(public) and _is_ours(public) and not hasattr(public, "__signature__"):
        _abridge_function(public)


def _is_ours(named: Any) -> bool:
    return str(named.__module__).startswith(f"{__package__}.")


def _abridge_function(function: Any) -> None:
    whole = inspect.signature(function)
    function.__signature__ = inspect.Signature(
        [
            each.replace(
                annotation=each.empty,
                default=_AbridgedTuple(each.default)
                if type(each.default) is tuple
                else each.default,
            )
            for each in whole.parameters.values()
        ]
    )
    # It would be given the description of a base class's, which has other arguments.
    if function.__name__ == "__init__" and not function.__doc__:
        function.__doc__ = "The class's description has the arguments."
    if inspect.isclass(whole.return_annotation):
        abridge(whole.return_annotation)
