"""Plain errors in GNU Radio Companion's editor.

A block's YAML file cannot word an error: Companion quotes the assertion that failed, or a
variable's whole expression. So each block has one assertion, `validate`, which finds Companion's
model of the block on the call stack and puts a sentence on the field that is at fault.
"""

import ast
import contextlib
import inspect
import numbers
import os
import re
import reprlib
import warnings
import weakref
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np

from ..layouts import stock

# The fields that hold an expression. Text is no bool, because 'False' would count as true.
_TYPES: dict[str, Any] = {
    "raw": object,
    "int": numbers.Integral,
    "real": numbers.Real,
    "bool": (numbers.Real, np.bool_, type(None)),
}
_A_LAYOUT = "the ID of a PACE Layout block"
_LONGEST_QUOTE = 40

# Companion validates after every click, and designing weights can take seconds.
_accepted: "weakref.WeakKeyDictionary[Any, object]" = weakref.WeakKeyDictionary()


class _StandIn:
    """The editor's value for a variable block whose settings are wrong.

    It passes for a layout or an equalizer, or every block that uses it would bury the cause under
    errors of its own. The variable's error keeps the flowgraph from being generated.
    """

    def __init__(self) -> None:
        self._layout = stock.gnuradio()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._layout, name)

    def base(self) -> "_StandIn":
        return self


def attempt(make: Callable[..., object], *arguments: Any, **keywords: Any) -> object:
    """The value of a variable block in the editor. If it has none, `validate` says why."""
    try:
        return make(*arguments, **keywords)
    except Exception:
        return _StandIn()


def validate(trial: Callable[[], object] | None = None, **field_of_argument: str) -> bool:
    """As a block's assertion, shows in the editor what would be refused at the start.

    It makes the block once, so the editor and the block cannot disagree. It is always true,
    because Companion would quote it otherwise.

    Args:
        trial: what to call instead. A radio, which has the flag `throttle`, is never made.
        field_of_argument: the field behind each argument that has another name.
    """
    # Under a Companion that is built differently, errors wait for the flowgraph's start.
    with contextlib.suppress(AttributeError):
        block = _calling_block()
        fields = {key: each for key, each in block.params.items() if key != "id"}
        faults = {each: fault for each in fields.values() if (fault := _misread(each))}
        if not faults and (refusal := _refusal(block, trial)):
            shown = {key: each for key, each in fields.items() if each.hide != "all"}
            shown |= {name: shown[key] for name, key in field_of_argument.items() if key in shown}
            if files := _file_fields(block):
                # These sentences quote the file's own keys, which are not the dialog's fields.
                faults[files[0]] = refusal[0].upper() + refusal[1:]
            else:
                field = shown.get(re.split(r"\W", refusal)[0], block)
                faults[field] = _with_labels(refusal, shown)
        for element, fault in faults.items():
            element._error_messages[:] = [fault]
        if faults:
            _silence_widths(block)
    return True


def _calling_block() -> Any:
    frame: Any = inspect.currentframe()
    while not getattr(frame.f_locals.get("self"), "is_block", False):
        frame = frame.f_back
    return frame.f_locals["self"]


def _file_fields(block: Any) -> list[Any]:
    """Those in use."""
    fields = block.params.values()
    return [each for each in fields if each.dtype == "file_open" and each.hide != "all"]


def _misread(field: Any) -> str | None:
    """Why a field's text gives no value of its type."""
    # Reading `hide` can add an error to the field, which must not come after ours.
    is_unused = field.hide == "all" and field.is_valid()
    if not is_unused and field.dtype == "file_open":
        return _missing_file(field)
    if is_unused or field.dtype not in _TYPES:
        return None
    graph, text = field.parent_flowgraph, field.get_value().strip()
    if not text:
        return f"{_label(field)} is empty; {_remedy(field)}"
    subject = f"{_label(field)} is {_shortened(text)}"
    try:
        tree = ast.parse(text, mode="eval")
    except SyntaxError:
        if field.is_valid() and isinstance(field.get_evaluated(), float):
            # Companion reads 10M as a number, but copies the text into the program.
            return f"{subject}, which Python cannot read; write {field.get_evaluated():.12g}"
        return f"{subject}, which Python cannot read; {_remedy(field)}"
    # Without them, the items would become separate arguments in the generated code.
    if isinstance(tree.body, ast.Tuple) and not _is_one_argument(text):
        is_list = field.dtype == "raw"
        return f"{subject}; {'put brackets around the list' if is_list else _remedy(field)}"
    if field.is_valid() and field.dtype != "bool":
        return None
    try:
        value = eval(text, dict(graph.namespace))
    except NameError as error:
        return f"{subject}, but {_missing(field, error.name)}"
    except Exception as error:
        return f"{subject}, which fails: {error}" + (
            "" if ";" in str(error) else f"; {_remedy(field)}"
        )
    if not isinstance(value, _TYPES[field.dtype]):
        return f"{_label(field)} is {reprlib.repr(value)}; {_remedy(field)}"
    return None


def _missing_file(field: Any) -> str | None:
    if os.path.isfile(path := field.get_evaluated()):
        return None
    found = f"{path}, and there is no such file" if path else "empty"
    return f"{_label(field)} is {found}; choose a file that Layout.save wrote"


def _is_one_argument(text: str) -> bool:
    try:
        call: Any = ast.parse(f"call({text}, 0)", mode="eval").body
    except SyntaxError:
        return False
    return len(call.args) == 2


def _missing(field: Any, name: str | None) -> str:
    for block in field.parent_flowgraph.blocks:
        if block.name == name and not block.enabled:
            return f"the block {name} is disabled; enable it"
        if block.name == name and block.is_variable:
            return f"the block {name} has an error; correct that first"
    return f"no variable has the ID {name}; {_remedy(field)}"


def _remedy(field: Any) -> str:
    if field.options:
        return f"choose from {', '.join(field.options.values())}"
    if field.dtype == "int":
        return f"give a whole number with no decimal point, such as {field.default}"
    if field.dtype == "real":
        return f"give a number, such as {field.default}"
    if field.key == "layout":
        return f"give {_A_LAYOUT}"
    if field.key == "layouts":
        return f"give a list with {_A_LAYOUT} for each port"
    return f"correct it, or go back to {field.default}"


def _refusal(block: Any, trial: Callable[[], object] | None) -> str | None:
    """What making the block raises."""
    graph = block.parent_flowgraph
    stand_ins = [name for name, value in graph.namespace.items() if isinstance(value, _StandIn)]
    # A hierarchical block's parameters get their real values where it is used.
    is_open = graph.get_option("generate_options").startswith("hb") and graph.get_parameters()
    if (stand_ins or is_open) and block.name not in stand_ins:
        return None
    # Variables, parameters and imports are the blocks without ports.
    settings = [
        ([field.get_value() for field in each.params.values()], _file_versions(each))
        for each in graph.iter_enabled_blocks()
        if each is block or not (each.sinks or each.sources)
    ]
    if _accepted.get(block) == settings:
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if trial:
                trial()
            elif not block.flags.throttle:
                scope = {**graph.namespace, "self": SimpleNamespace()}
                exec(block.templates.render("imports"), scope)
                exec(block.templates.render("var_make" if block.is_variable else "make"), scope)
    except Exception as error:
        return str(error) or repr(error)
    _accepted[block] = settings
    return None


def _file_versions(block: Any) -> list[tuple[int, int]]:
    """A file may be edited while Companion is open."""
    paths = [each.get_evaluated() for each in _file_fields(block)]
    facts = [os.stat(each) for each in paths if each and os.path.isfile(each)]
    return [(each.st_mtime_ns, each.st_size) for each in facts]


def _with_labels(refusal: str, fields: dict[str, Any]) -> str:
    """An error about arguments, in the words of the block's dialog."""
    worded = re.sub(
        r"(?<![\w.'])\w+",
        lambda word: _label(fields[word[0]]) if word[0] in fields else word[0],
        refusal.replace("a pace.Layout", _A_LAYOUT),
    )
    return worded[0].upper() + worded[1:]


def _silence_widths(block: Any) -> None:
    """A port's width is worked out when first read, and quotes its formula if that fails."""
    for port in block.ports():
        errors = list(port._error_messages)
        _ = port.vlen
        port._error_messages[:] = errors


def _label(field: Any) -> str:
    """Without its unit."""
    return re.sub(r" \([^()]*\)$", "", field.name)


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_QUOTE else f"{text[: _LONGEST_QUOTE - 3]}..."
