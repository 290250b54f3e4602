"""What the speech prior and the voice masks share: features, the network and the treble."""
