"""The stationary form for records in time: G is a rational function of frequency.

`search` chooses the poles and delays, for which `regression` fits the rest on the `spectra` of the
`measured` records. `structure` turns that into a `Transfer`, and `doubts` says how far to trust it.
"""

from greentoolbox.forms.stationary.records.doubts import assess
from greentoolbox.forms.stationary.records.learning import Learned, learn
from greentoolbox.forms.stationary.records.transfer import Transfer

__all__ = ["Learned", "Transfer", "assess", "learn"]
