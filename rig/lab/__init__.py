"""Bench tests, plans and reports."""
