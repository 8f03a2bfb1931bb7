"""The ground floor: errors, notes, and the checking of what users give."""
