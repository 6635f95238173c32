"""Bytes to readings and commands to bytes."""
