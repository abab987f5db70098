"""Counting each event once, whichever way the readings came.

A *run* is a device's counting from one blank start: that boot, and every boot restored from it.

    boot A   blank --- P1 --- save 1 --- P2 --- save 2 --- P3 --x   the power fails
                                                  |
    boot B                                        +--- C --- save 3 --- P4
    boot D   blank --- P5                                           it found no image: a new run

P is a plain reading, and C one that cleared the registers. A page of registers fills from one clear
to the next, and all readings of one *fill* hold the same early events, so only one may be added.
Above, P1, P2, P3 and C are of one fill, P4 is of the next, and P5 is of another run. The sum is
C + P4 + P5. The events between save 2 and P3 were seen and then lost, which is a *roll-back*: if P3
is higher than C it is added in C's place, and either way there is a warning.

    sightings.py   what each reading says of its place in this drawing
    order.py       whether one sighting comes from another
    grouping.py    step 1: sort the sightings into runs
    fills.py       step 2: name the fill of each page
    once.py        step 3: take one sighting of each fill
    updates.py     step 4: where the run holds several versions, add each counter from one
    series.py      the same for banks with periods, whose fills end at a turn
    addends.py     the shares of one bank under their newest names, and what they lack
    doubts.py      the warnings
"""
