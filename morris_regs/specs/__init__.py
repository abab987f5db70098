"""Specs: banks, their ladders and the generator, as objects, as files and as descriptions."""

from morris_regs.specs import updates  # noqa: F401  # so that a Spec can follow another
