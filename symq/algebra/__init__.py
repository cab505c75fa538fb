"""Pure kernels that know no queues."""
