"""Starting the editor and talking to it, for Python and the VST3 alike."""
