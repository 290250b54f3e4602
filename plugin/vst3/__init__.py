"""The VST3 plugin: a thin C module, in native/, and the Python worker that it starts."""
