"""The public functions, which the package exports by name."""
