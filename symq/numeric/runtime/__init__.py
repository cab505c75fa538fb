"""What evaluates a formula. These files import nothing else of symq, as `symq code` copies them into its modules."""
