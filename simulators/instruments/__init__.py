"""Virtual instruments: what they measure, and how they speak on the wire."""
