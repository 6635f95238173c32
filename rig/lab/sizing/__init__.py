"""Filters sized for a duty, with the results in words and the limits of practice checked."""
