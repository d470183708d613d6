"""Builds a survey from the user's files, and shows it to a method."""
