"""What a run will need, and which way is the cheapest."""
