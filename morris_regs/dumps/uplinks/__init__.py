"""Files of uplink packets, bare or from a network server, of any number of devices."""
