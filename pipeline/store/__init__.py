"""A run's folder: shards, their schemas, the manifest and the lock."""
