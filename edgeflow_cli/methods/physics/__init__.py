"""Each module turns a network into a recipe for a prior. One engine fits and conditions it."""
