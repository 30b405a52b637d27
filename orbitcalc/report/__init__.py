"""Tables and plots: the only layer that decides how things look."""
