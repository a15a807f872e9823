"""What every receiver shares: the search of a band, and measuring what it finds."""
