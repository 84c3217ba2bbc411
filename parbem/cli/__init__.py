"""The parbem command."""
