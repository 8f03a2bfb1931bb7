"""The engines that work without individuals."""
