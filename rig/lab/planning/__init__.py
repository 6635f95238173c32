"""A cycle predicted for a rig, from what is known of its cake."""
