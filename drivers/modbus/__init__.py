"""Modbus devices, over serial lines and TCP."""
