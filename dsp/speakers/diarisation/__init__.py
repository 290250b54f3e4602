"""From what was heard to who speaks when: clustering, decoding and doubts."""
