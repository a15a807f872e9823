"""Radios, through gr-soapy and gr-uhd."""
