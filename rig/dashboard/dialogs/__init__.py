"""Questions put to the operator."""
