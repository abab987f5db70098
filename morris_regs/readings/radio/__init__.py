"""Readings that came by radio: from a device's packets to its runs, and to one reading a round."""
