"""Filtration equations: pure functions in SI units."""
