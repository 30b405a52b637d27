"""Many objects: chunks, workers and comparison."""
