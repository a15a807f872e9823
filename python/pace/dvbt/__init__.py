"""The DVB-T demodulator."""
