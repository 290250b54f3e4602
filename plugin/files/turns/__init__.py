"""Who spoke when, in the files of diarisers, Praat and Audacity."""
