"""Checks output paths before the work starts, and writes plots."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..replacing import replacing

PLOT_SUFFIXES = (".png", ".pdf", ".svg")


def check_output(
    flag: str, path: Path | None, suffixes: tuple[str, ...] | None, force: bool
) -> None:
    """Refuses a path that could not be written, or that would destroy a file."""
    if path is None:
        return
    if path.is_dir():
        raise ValueError(f"{flag} is {path}, a folder; name a file")
    if suffixes and path.suffix.lower() not in suffixes:
        raise ValueError(f"{flag} is {path}; name a file that ends in {' or '.join(suffixes)}")
    if not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise ValueError(f"{flag} is {path}; choose a folder that exists and can be written")
    if path.exists() and not force:
        raise ValueError(f"{flag} is {path}, which exists; choose another name or add --force")


def check_plot(path: Path | None) -> None:
    """A simulation's plot can be made again, so it may replace the last."""
    check_output("--plot", path, PLOT_SUFFIXES, force=True)


@contextmanager
def figure(path: Path, width: float, height: float) -> Iterator[Any]:
    """A Matplotlib figure, sized in inches, that is saved when the block ends."""
    # Importing Matplotlib takes longer than most commands run.
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context({"axes.grid": True, "grid.alpha": 0.3, "legend.fontsize": "small"}):
        canvas = Figure((width, height), dpi=100, constrained_layout=True)
        yield canvas
        with replacing(path) as file:
            canvas.savefig(file, format=path.suffix[1:].lower())
