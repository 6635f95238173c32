"""The physics of the plant. It knows nothing of instruments, and is handed its time step."""
