"""Check the installation, and say how to mend each fault."""

from argparse import ArgumentParser, Namespace

from ..diagnosis import describe, diagnose
from .report import Report

__all__ = ["add_arguments", "describe", "run"]


def add_arguments(_: ArgumentParser) -> None:
    """It has only the common ones."""


def run(_: Namespace) -> Report:
    return diagnose()
