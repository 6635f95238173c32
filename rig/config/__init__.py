"""The rig file: read, checked and turned into SI."""
