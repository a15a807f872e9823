"""Options that several commands share."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path

from .. import checks
from ..layouts.layout import Layout
from ..simulation.loopback import MAX_CELLS


def add_plot(parser: ArgumentParser, name: str, always: bool = False) -> None:
    parser.add_argument(
        "--plot",
        type=Path,
        nargs="?",
        const=Path(name),
        default=Path(name) if always else None,
        metavar="FILE",
        help=f"save a plot as .png, .pdf or .svg (default name: {name})",
    )


def add_simulation(parser: ArgumentParser, symbols: int) -> None:
    parser.add_argument(
        "--symbols", type=int, default=symbols, help=f"OFDM symbols to simulate (default {symbols})"
    )
    parser.add_argument(
        "--seed", type=int, default=0, help="random seed of the data, channel and noise"
    )


def add_snrs(parser: ArgumentParser, default: list[float]) -> None:
    parser.add_argument(
        "--snr-db",
        type=float,
        nargs="+",
        default=default,
        metavar="DB",
        help=f"signal-to-noise ratios to try (default {default[0]:g} to {default[-1]:g})",
    )


def add_clock_errors(add: Callable[..., object], cfo: float = 0.0, clock_ppm: float = 0.0) -> None:
    """`add` is the `add_argument` of a parser, or of one of its groups."""
    add(
        "--cfo",
        type=float,
        default=cfo,
        metavar="CARRIERS",
        help=f"frequency offset, in carrier spacings (default {cfo:g})",
    )
    add(
        "--clock-ppm",
        type=float,
        default=clock_ppm,
        metavar="PPM",
        help=f"error of the sample clock (default {clock_ppm:g})",
    )


def check_simulation(options: Namespace, layout: Layout, fewest_symbols: int = 1) -> None:
    checks.integer("--symbols", options.symbols, fewest_symbols, MAX_CELLS // layout.fft_len)
    checks.integer("--seed", options.seed, 0, 2**53)


def given_options(options: Namespace, add_arguments: Callable[[ArgumentParser], None]) -> set[str]:
    """The names of those that differ from their defaults."""
    add_arguments(parser := ArgumentParser())
    defaults = vars(parser.parse_args([]))
    return {name for name, value in defaults.items() if getattr(options, name) != value}
