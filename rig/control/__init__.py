"""The step function: readings, commands and the time in; outputs and events out."""
