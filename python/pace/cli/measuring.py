"""The options of the commands that measure a channel."""

from argparse import ArgumentParser
from pathlib import Path

from .options import add_plot


def add_outputs(parser: ArgumentParser, plot_name: str) -> None:
    parser.add_argument(
        "--output",
        type=Path,
        metavar="FILE",
        help="save every estimate, as .npz, .mat, .sigmf-meta (with its data file) or .sigmf",
    )
    add_plot(parser, plot_name)
    parser.add_argument("--force", action="store_true", help="replace existing files")
