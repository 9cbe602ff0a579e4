"""One module for each format or built-in network."""
