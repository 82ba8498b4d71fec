"""What cells mean: numbers, times and quality codes. What one cell leaves open, the rest of its file settles."""
