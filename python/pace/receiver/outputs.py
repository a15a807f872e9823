"""Checks the files that a measurement is to write, before it starts."""

from collections.abc import Iterable
from pathlib import Path

from ..recordings.saving import SUFFIXES, saved_paths
from . import files
from .settings import Settings


def check_outputs(settings: Settings, others: Iterable[Path] = (), role: str = "the input") -> None:
    """`others` are files that the run uses in another role."""
    wanted: list[tuple[str, Path, tuple[str, ...]]]
    wanted = (
        [("--output", path, SUFFIXES) for path in saved_paths(settings.output)]
        if settings.output
        else []
    )
    wanted += [("--plot", settings.plot, files.PLOT_SUFFIXES)] if settings.plot else []
    for flag, path, suffixes in wanted:
        if path.resolve() in map(Path.resolve, others):
            raise ValueError(f"{flag} is {path}, {role}; choose another name")
        files.check_output(flag, path, suffixes, settings.force)


def check_further_output(
    settings: Settings, flag: str, path: Path, role: str, inputs: Iterable[Path]
) -> None:
    """Of a file that a command writes beside --output and --plot."""
    check_outputs(settings, [path], f"{role} too")
    if path.resolve() in map(Path.resolve, inputs):
        raise ValueError(f"{flag} is {path}, the input; choose another name")
    files.check_output(flag, path, None, settings.force)
