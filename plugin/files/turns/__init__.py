"""Who spoke when, in the files of diarisers, transcribers, Praat, ELAN and Audacity."""
