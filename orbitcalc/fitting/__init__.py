"""Least squares, weights, outliers and ranging."""
