"""Scales that speak lines of text."""
