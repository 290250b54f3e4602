"""The processors that users call, and a chain of them."""
