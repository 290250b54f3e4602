"""The inputs and results on disk: finding, naming and recording them."""
