# Written by `morris generate`. Change the spec and generate again, rather than edit this.
# What this folder was generated from, and what it holds.
set(morris_spec "../../inputs/keyed.toml")
set(morris_digest "4606d2abc3118755ce3287813b00c5ce425d866b01789c27fc8f7247e6f075af")
set(morris_flags "--test-commands")
set(morris_sources morris.c morris_link.c)
