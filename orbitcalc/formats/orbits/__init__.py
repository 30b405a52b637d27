"""Orbit files: one module for each format, `read` to recognise them and `write` to choose one."""
