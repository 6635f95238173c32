"""A controller for cake filters."""
