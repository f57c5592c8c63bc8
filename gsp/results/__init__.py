"""What a run returns, and its forms for people and for files."""
