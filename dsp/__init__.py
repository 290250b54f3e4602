"""Signal processing: arrays in, arrays out. Knows no file, MIDI library, pedalboard or Qt."""
