"""Queues with general times: transforms, embedded chains, priorities and approximations."""
