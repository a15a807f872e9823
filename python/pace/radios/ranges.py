"""Choosing from what a radio lists."""

from .drivers import Driver, Ranges

_MOST_RANGES_NAMED = 6


def next_up(ranges: Ranges, wanted: float) -> float:
    """The lowest value from `wanted` up, or failing that the highest."""
    possible = [max(low, wanted) for low, high in ranges if high >= wanted]
    return min(possible, default=max((high for _, high in ranges), default=wanted))


def next_down(ranges: Ranges, wanted: float) -> float:
    """The highest value from `wanted` down, or failing that the lowest."""
    return -next_up([(-high, -low) for low, high in ranges], -wanted)


def check_range(driver: Driver, setting: str, value: float) -> float:
    """Drivers would otherwise clip it, or ignore it with a warning."""
    ranges = driver.ranges(setting)
    if not ranges or any(low <= value <= high for low, high in ranges):
        return value
    nearest = sorted(ranges, key=lambda each: abs(each[0] - value))[:_MOST_RANGES_NAMED]
    choices = ", ".join(
        short(low) if low == high else f"{short(low)} to {short(high)}"
        for low, high in sorted(nearest)
    )
    raise ValueError(f"--{setting} is {short(value)}; this radio takes {choices}")


def short(value: float) -> str:
    """As one would type it."""
    return f"{value / 1e6:.9g}M" if value >= 1e5 else f"{value:g}"
