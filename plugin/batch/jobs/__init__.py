"""What is made of each input, and the settings by which its results are told apart."""
