"""Text to maths and back."""
