"""Dictionaries as messages."""

from typing import Any

import numpy as np
import pmt


def to_message(fields: dict[str, Any]) -> Any:
    """A PMT dictionary, which `pmt.to_python` reads back. Arrays become vectors of floats."""
    message = pmt.make_dict()
    for key, value in fields.items():
        if isinstance(value, np.ndarray):
            item = pmt.init_f32vector(value.size, value.tolist())
        else:
            item = pmt.to_pmt(value)
        message = pmt.dict_add(message, pmt.intern(key), item)
    return message
