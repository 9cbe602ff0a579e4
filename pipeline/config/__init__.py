"""The settings' schema, and how they are composed."""
