"""Scoring the controller against the simulator, with no wire and no clock."""
