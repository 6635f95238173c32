"""A plant, its instruments and what happens to them, as TOML files."""
