"""Reading and writing the sound of files."""
