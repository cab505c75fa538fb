"""The records of a derivation, and their verification."""
