"""A logged run, read back for a report or a plan."""
