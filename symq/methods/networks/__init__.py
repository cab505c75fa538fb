"""Product-form networks of queues, open and closed."""
