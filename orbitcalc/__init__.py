"""Orbits of asteroids and comets from their observed positions."""
