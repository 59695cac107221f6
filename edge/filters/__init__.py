"""What every tracker shares: the Kalman core, association and the life cycle."""
