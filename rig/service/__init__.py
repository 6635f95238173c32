"""The running rig: clock, polling, outputs and the local socket."""
