"""Any waveform, to and from a radio's samples."""
