"""What a channel says about the world: its paths, its motion, and steady rows of packets."""
