"""`Epidemic`, as users make it within a model of their own."""
