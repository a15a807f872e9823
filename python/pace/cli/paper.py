"""Redraw the figures of J. Selva's paper on the estimator, and compare our results with his."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from ..layouts import selva
from ..receiver import files
from ..simulation import paper
from ..simulation.paper import PLACEMENTS, Experiment
from .options import add_plot, add_simulation, check_simulation
from .report import Report, decibels, table

# Each figure's title, experiment, delay spread in samples, and the gain that the paper states.
_FIGURES = {
    "alpha_0.25": ("Delays to 8 samples", paper.random_channels, 8, 2.6),
    "alpha_0.125": ("Delays to 4 samples", paper.random_channels, 4, 4.2),
    "single_path": ("Single path", paper.single_paths, 8, 2.4),
}


def add_arguments(parser: ArgumentParser) -> None:
    add_simulation(parser, 5000)
    add_plot(parser, "paper.png", always=True)


def run(options: Namespace) -> Report:
    check_simulation(options, selva(), paper.SWEPT_DELAYS)
    files.check_plot(options.plot)
    progress = tqdm(_FIGURES.items(), unit="figure", leave=False, disable=None)
    results = {
        key: experiment(spread, options.symbols, options.seed)
        for key, (_, experiment, spread, _) in progress
    }
    _plot(options.plot, results)
    figures = {
        key: {
            "paper_gain_db": _FIGURES[key][3],
            "gain_db": {name: _gain_db(result, name) for name in PLACEMENTS},
            "ml_taps": {name: [taps[0], taps[-1]] for name, taps in result.ml_taps.items()},
            "nmse_db": {name: decibels(error.mean()) for name, error in result.errors.items()},
        }
        for key, result in results.items()
    }
    return {"symbols": options.symbols, "figures": figures, "plot": str(options.plot)}


def describe(report: Report) -> str:
    figures = report["figures"].values()
    rows = [["Selva's paper", *(f"{figure['paper_gain_db']:.1f} " for figure in figures)]]
    rows += [
        [f"Ours, ML taps: {label}", *(f"{figure['gain_db'][name]:.2f}" for figure in figures)]
        for name, label in PLACEMENTS.items()
    ]
    return (
        table(["PE's gain over ML, dB", *(figure[0] for figure in _FIGURES.values())], rows)
        + '\n\nPE is Selva\'s "proposed estimator". ML is a maximum-likelihood fit of taps one\n'
        "sample apart. His paper does not say where those taps sit, so three places are tried.\n"
        f"The figures are saved as {report['plot']}."
    )


def _gain_db(result: Experiment, placement: str) -> float:
    ml, pe = result.errors[placement], result.errors["pe"]
    if pe.ndim == 1:
        return decibels(ml.mean() / pe.mean())
    # The paper gives a typical value that leaves out the extreme delays and carriers.
    return np.median(decibels(ml / pe))


def _plot(path: Path, results: dict[str, Experiment]) -> None:
    layout = selva()
    carriers = layout.carriers[layout.active]
    with files.figure(path, 15, 4.5) as figure:
        for axes, (key, result) in zip(figure.subplots(1, 3), results.items(), strict=True):
            if key == "single_path":
                _plot_gain_map(axes, carriers, result)
                continue
            labels = {"pe": "PE", "pe_inf": "PEInf (PE that assumes no noise)"}
            labels |= {name: f"ML, {label}" for name, label in PLACEMENTS.items()}
            for name, label in labels.items():
                axes.plot(carriers, decibels(result.errors[name]), label=label)
            title = f"{_FIGURES[key][0]} ({key.replace('_', ' ')})"
            axes.set(title=title, xlabel="Carrier", ylabel="RMS error, dB", ylim=(-39, -24))
            axes.legend(loc="upper center")


def _plot_gain_map(axes: Any, carriers: Any, result: Experiment) -> None:
    gain = decibels(result.errors["best"] / result.errors["pe"])
    delays = np.linspace(0, result.spread, len(gain))
    axes.grid(False)
    mesh = axes.pcolormesh(carriers, delays, gain, cmap="RdBu", vmin=-6, vmax=6, rasterized=True)
    axes.set(
        title=f"Single path, ML with {PLACEMENTS['best']}",
        xlabel="Carrier",
        ylabel="Delay, samples",
    )
    axes.figure.colorbar(mesh, ax=axes, label="PE's gain over ML, dB", extend="both")
