"""Figures, drawn with matplotlib. Shape and dash tell things apart, so they read in grey too."""
