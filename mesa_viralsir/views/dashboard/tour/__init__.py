"""The guided tour: chapters as data."""
