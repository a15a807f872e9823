"""From what the user asks for to a summary, saved estimates and a plot."""
