"""Reading maths as people write it, in LaTeX, Markdown or plain text. It knows no model."""
