"""What runs every study: cells with seeds of their own, and the workers that they go to."""
