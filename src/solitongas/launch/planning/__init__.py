"""What jobs make, which of them are due, and what is deleted.
Of `launch`, it imports only `cost` and `locations`."""
