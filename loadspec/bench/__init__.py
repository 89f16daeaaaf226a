"""What a test bench runs."""
