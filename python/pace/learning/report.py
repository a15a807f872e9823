"""What has been learned, as Python sees it."""

from typing import Any

import numpy as np

Report = dict[str, Any]
# What screening has found, which receivers pass on as it is.
FINDINGS = ("events", "interfered_carriers", "warnings", "warning_codes")


def with_arrays(report: Report) -> Report:
    """The kernel gives lists, and lists of numbers are more useful as arrays."""
    return {
        key: np.array(value) if key.startswith(("profile_", "antenna_", "port_")) else value
        for key, value in report.items()
    }
