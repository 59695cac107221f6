"""What every stage is given: geometry, paths, the band and the signals."""
