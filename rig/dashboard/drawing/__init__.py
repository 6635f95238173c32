"""Lines of text, big letters and charts, as pure functions of their size."""
