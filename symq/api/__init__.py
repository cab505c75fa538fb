"""The public classes: thin wrappers that join the layers below."""
