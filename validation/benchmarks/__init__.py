"""Speed and memory, each as a ratio to a baseline that runs beside it."""
