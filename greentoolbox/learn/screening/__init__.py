"""Finding spoiled measurements: those that the rest of the data contradict.

A value is predicted from the sensors round it, and a pair from the other pairs. What misses its
prediction by far more than its peers do, and alone, is a fault. That needs no form. Given a fit,
the same tests run on what it leaves, where they see more.
"""
