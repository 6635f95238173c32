"""Results laid out for people: as one HTML page that prints well, or as text for a terminal."""
