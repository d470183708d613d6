"""Finds the methods that are asked for, and shares their work out."""
