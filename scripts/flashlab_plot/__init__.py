"""Draws the figures of a flashlab result folder. `flashlab plot` carries a copy and runs it."""
