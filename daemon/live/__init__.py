"""The engine on a clock: its threads, its files and its remote control."""
