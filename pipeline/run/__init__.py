"""Running a study: Ray, the shard store and the manifest."""
