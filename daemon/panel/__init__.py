"""The panel: a web page, served by a process of its own, that drives the daemon through OSC."""
