"""The channel monitor. Only `window` and `plot` import Qt, and only once a window is wanted."""
