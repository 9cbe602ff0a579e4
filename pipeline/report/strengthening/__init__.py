"""What a strengthening study shows: its summary, its charts and its page."""
