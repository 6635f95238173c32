"""What is known of each instrument: one TOML file for each, and their format."""
