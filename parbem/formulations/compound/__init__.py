"""Formulations that are made of others, and solve them as one system."""
