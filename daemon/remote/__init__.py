"""Remote control: the requests that OSC and the panel share, and the OSC server."""
