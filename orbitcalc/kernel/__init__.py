"""The shared mathematics on plain arrays, in au, days and radians."""
