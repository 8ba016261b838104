"""Read MusicXML, and play it out as a musician would."""
