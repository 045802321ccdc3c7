"""The instruments of one bench working together: set-up, bursts and the wiring check."""
