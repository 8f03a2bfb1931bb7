"""The Mesa model, its people and the schedulers that move them."""
