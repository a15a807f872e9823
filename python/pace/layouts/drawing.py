"""Pictures of layouts."""

from typing import Any

import numpy as np

from ..checks import Array

_COLORS = {"Pilot": "#d62728", "Data": "#aec7e8", "Estimated only": "#555555"}


def draw_cells(axes: Any, carriers: Array, is_pilot: Array, is_data: Array, active: Array) -> Any:
    """Draws a cell for each symbol and bin, and returns the axes."""
    # Only drawing needs Matplotlib.
    from matplotlib import colors, patches

    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.subplots(figsize=(10, 4), constrained_layout=True)[1]
    kinds = np.select([is_pilot, is_data, active], range(len(_COLORS)), len(_COLORS))
    axes.imshow(
        kinds[:, np.argsort(carriers)],
        cmap=colors.ListedColormap([*_COLORS.values(), "white"]),
        vmin=0,
        vmax=len(_COLORS),
        aspect="auto",
        interpolation="nearest",
        extent=(carriers.min() - 0.5, carriers.max() + 0.5, len(kinds) - 0.5, -0.5),
    )
    axes.set(xlabel="Carrier", ylabel="Symbol")
    axes.yaxis.get_major_locator().set_params(integer=True)
    shown = [
        patches.Patch(color=color, label=label)
        for kind, (label, color) in enumerate(_COLORS.items())
        if (kinds == kind).any()
    ]
    axes.legend(handles=shown, loc="lower center", bbox_to_anchor=(0.5, 1), ncol=3, frameon=False)
    return axes
