"""A simulated plant, and virtual instruments that serve it on the wire."""
