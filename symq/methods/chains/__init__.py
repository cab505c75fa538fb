"""What all chains share: their quantities, defined over a stationary distribution."""
