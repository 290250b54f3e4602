"""What travels with the sound: tags, markers, Broadcast WAV's fields, iXML and a cover."""
