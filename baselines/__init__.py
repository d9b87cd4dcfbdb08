"""Rebalancing methods from five papers, and our own heuristics."""
