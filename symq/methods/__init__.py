"""The ways of solving a model and of showing the working."""
