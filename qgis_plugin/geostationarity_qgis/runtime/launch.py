"""Run by the library's Python: its command line, until the file named first comes to exist.

Windows has no signal with which QGIS could ask a child to stop and tidy up.
"""

import _thread
import signal
import sys
import threading
import time
from pathlib import Path

_POLL_SECONDS = 0.2


def stop_on(request: Path) -> None:
    while not request.exists():
        time.sleep(_POLL_SECONDS)
    _thread.interrupt_main()


if __name__ == "__main__":
    if sys.path[0] == str(Path(__file__).parent):
        del sys.path[0]  # the plugin's modules must not hide others of the same name
    signal.signal(signal.SIGINT, signal.default_int_handler)  # QGIS may have it ignored
    threading.Thread(target=stop_on, args=[Path(sys.argv[1])], daemon=True).start()

    from geostationarity.cli import main

    main(sys.argv[2:])
