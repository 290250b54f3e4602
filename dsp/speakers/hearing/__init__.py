"""What the models hear in a recording: embeddings, places, and how many people talk."""
