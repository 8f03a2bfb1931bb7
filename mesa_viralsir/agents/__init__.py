"""A thin Mesa face on the simulation: the model, its people and its DataCollector."""
