"""Prices, and the one function that computes a bill."""
