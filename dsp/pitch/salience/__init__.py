"""The default front end, in which a network rates every pitch."""
