"""The columns of an exported log."""

# Signal: its unit in the file, and that unit's gain and offset to SI.
LOG_COLUMNS: dict[str, tuple[str, float, float]] = {
    "time": ("s", 1.0, 0.0),
    "pump_pressure": ("bar", 1e5, 0.0),
    "inlet_pressure": ("bar", 1e5, 0.0),
    "filtrate_flow": ("m3/h", 1 / 3600, 0.0),
    "filtrate_mass": ("kg", 1.0, 0.0),
    "valve": ("%", 0.01, 0.0),
    "outlet_pressure": ("bar", 1e5, 0.0),
    "feed_flow": ("m3/h", 1 / 3600, 0.0),
    "filtrate_level": ("m", 1.0, 0.0),
    "temperature": ("degC", 1.0, 273.15),
    "valve_position": ("%", 0.01, 0.0),
}
