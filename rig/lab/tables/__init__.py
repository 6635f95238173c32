"""Users' tables, however they were saved, as columns in SI."""
