"""What is open and chosen, and the worker processes that keep it up to date."""
