"""What every folder may use: errors, checks of settings, the cache and compilation."""
