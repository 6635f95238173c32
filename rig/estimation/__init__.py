"""Readings in; the constants of the cake and the time to stop out."""
