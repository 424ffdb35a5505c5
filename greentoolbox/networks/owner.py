"""Whether the process is the command line's own, with no caller to disturb."""

import threading

_OWNED = threading.Event()
take_process, has_process = _OWNED.set, _OWNED.is_set
