"""Companion's fields as C++, for the `cpp_templates` of the blocks' YAML files.

A field holds Python, which C++ would refuse or read differently, as it would 1/4. So each is
written as its value, unless it is just the ID of a variable. Ready-made layouts and designed
weights exist only in Python, so the program is given what their files would hold.

A field here is what Companion hands to a template: its text, which gives its value when called.
"""

import ast
import os
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ..filter_design.api import design
from ..layouts import layout_file
from ..layouts.layout import Layout
from ..learning.points import read_points

_BYTES_IN_A_LINE = 24


def number(field: Any) -> str:
    """Or none, for a `std::optional`."""
    if field() is None:
        return "std::nullopt"
    return _variable(field) or repr(np.asarray(field()).item())


def integers(field: Any) -> str:
    """A vector, from a number or a list."""
    if (name := _variable(field)) and np.ndim(field()) == 0:
        return _braced([f"int({name})"])
    return _braced([str(int(each)) for each in np.atleast_1d(field())])


def pair(field: Any) -> str:
    if field() is None:
        return "std::nullopt"
    return f"std::pair({', '.join(repr(float(each)) for each in field())})"


def text(field: Any) -> str:
    return _variable(field) or _string(os.fsencode(field()), plain=b" /._-")


def points(field: Any) -> str:
    """A constellation's."""
    given = field().points() if hasattr(field(), "points") else read_points(field())
    return _braced([f"gr_complex({each.real!r}, {each.imag!r})" for each in given])


def layout(field: Any) -> str:
    return _layout(_expression(field), field())


def layouts(field: Any) -> str:
    """A vector, from a layout, a list of them, or None."""
    given, typed = field(), _expression(field)
    if not isinstance(given, (list, tuple)):
        return _braced([] if given is None else [layout(field)])
    items: list[Any] = getattr(typed, "elts", [])
    if len(items) != len(given):
        items = [None] * len(given)
    return _braced([_layout(*each) for each in zip(items, given, strict=True)])


def layout_variable(id_field: Any, file: Any = None) -> str:
    """What follows the type in the declaration of a PACE Layout block.

    Companion allows a variable only a few types. So this one is a string, with a file's name or
    its contents, and the layout is a second member.
    """
    name = str(id_field)
    if file is None:
        source, maker = _json(id_field._param.parent_flowgraph.namespace[name]), "from_json"
    else:
        source, maker = text(file), "load"
    return (
        f"{name} = {source};\n"
        f"    gr::pace::layout::sptr {_member(name)} = gr::pace::layout::{maker}({name});"
    )


def weights(*fields: Any, **named_fields: Any) -> str:
    """From the arguments of `design`."""
    made = design(*(each() for each in fields), **{key: x() for key, x in named_fields.items()})
    with tempfile.TemporaryDirectory() as folder:
        made.save(path := Path(folder, "designed.weights"))
        contents = path.read_bytes()
    starts = range(0, len(contents), _BYTES_IN_A_LINE)
    lines = "".join(f"\n    {_string(contents[at : at + _BYTES_IN_A_LINE])}" for at in starts)
    return f"gr::pace::weights::from_bytes(std::string({lines}, {len(contents)}))"


def _expression(field: Any) -> ast.expr:
    return ast.parse(str(field).strip(), mode="eval").body


def _variable(field: Any) -> str | None:
    typed = _expression(field)
    return typed.id if isinstance(typed, ast.Name) else None


def _layout(typed: ast.expr | None, value: Layout) -> str:
    if isinstance(typed, ast.Name):
        return _member(typed.id)
    return f"gr::pace::layout::from_json({_json(value)})"


def _member(layout_id: str) -> str:
    return f"pace_layout_{layout_id}"


def _json(value: Layout) -> str:
    return f'R"json({layout_file.encode(value).decode()})json"'


def _string(contents: bytes, plain: bytes = b"") -> str:
    """Companion edits what it takes for Python, such as quotes. With `plain`, letters stay too."""
    spelled = (
        chr(byte) if plain and (bytes([byte]).isalnum() or byte in plain) else f"\\{byte:03o}"
        for byte in contents
    )
    return f'"{"".join(spelled)}"'


def _braced(items: list[str]) -> str:
    return f"{{ {', '.join(items)} }}" if items else "{}"
