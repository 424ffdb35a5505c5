"""Finding spoiled measurements: those that the rest of the data contradict.

A value is predicted from the sensors round it, and a pair from the other pairs. What misses its
prediction by far more than its peers do, and alone, is a fault. That needs no form. Given a fit,
the same tests run on what it leaves, where they see more.

The tests of values, sensors and pairs each go in two steps. *Suspects* are chosen generously, and
kept from predicting anything else. A suspect is then *convicted* only on stricter evidence, since a
real jump, layer or resonance is hard to predict too. In all of them `explained` is a fit's part of
the responses, or zero if there is no fit yet; `read` is a measurement, and `due` its prediction.
"""
