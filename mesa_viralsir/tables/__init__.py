"""Rules as a table of the states that people can reach, and the thresholds that it gives."""
