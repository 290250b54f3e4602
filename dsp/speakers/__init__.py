"""Who speaks when: speaker embeddings, their clusters, and turns."""
