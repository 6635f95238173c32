"""From a box of instruments to good readings."""
