"""What a measurement is asked for. The fields are the command's flags."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from ..checks import Array
from ..layouts.layout import Layout


@dataclass(frozen=True, eq=False)
class Settings:
    """None stands for what was not given."""

    input: Path | None = None
    samples: Array | None = None  # in place of a file
    standard: str | None = None
    layout: Sequence[Layout | str] | None = None  # for each port; a string is a name or a path
    cp_len: Any = None
    max_cfo: float | None = None
    datatype: str | None = None
    antennas: int | None = None
    sample_rate: float | None = None
    frequency: float | None = None
    duration: float | None = None
    offset: float | None = None
    ppm: float | None = None
    bandwidth: float | None = None
    cell: int | None = None
    frame_len: int | None = None
    sender: str | None = None
    align: bool | None = None
    device: str | None = None
    gain: float | None = None
    antenna: str | None = None
    delay_spread: float | None = None
    delay_offset: float | None = None
    snr_db: float | None = None
    output: Path | None = None
    plot: Path | None = None
    pcap: Path | None = None
    force: bool = False
    # Only tx and rx have these.
    modulation: str | None = None
    mbps: int | None = None
    priority: str | None = None

    @classmethod
    def among(cls, options: object) -> "Settings":
        """From a command's options, which may have others too."""
        names = {each.name for each in fields(cls)}
        return cls(**{name: value for name, value in vars(options).items() if name in names})


def flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def refuse(options: object, names: tuple[str, ...], what: str) -> None:
    for name in names:
        if getattr(options, name) is not None:
            raise ValueError(f"{flag_of(name)} does not apply to {what}; leave it out")
