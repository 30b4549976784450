"""Stand in for QGIS on some Python: use the plugin's runtime as the algorithms do.

The argument is JSON: the folders ``plugins`` and ``private``, and the ``steps`` to take.
"""

import json
import sys
from pathlib import Path

REQUEST = json.loads(sys.argv[1])
sys.path.append(REQUEST["plugins"])

from geostationarity_qgis.runtime import child, command, environment, interpreter  # noqa: E402


class Feedback:
    def isCanceled(self):
        return False

    def __getattr__(self, name):
        return lambda text: None if name == "setProgress" else print(text, flush=True)


def take(step, private, feedback):
    if step == "setup":
        return str(environment.create(private, "", feedback).path)
    if step == "update":
        return environment.update(private, feedback)
    if step == "list":
        return [str(python.path) for python in interpreter.installed()]
    python = interpreter.find("", private, feedback.isCanceled)
    return command.run_command(python, step, Path.cwd(), feedback, {})


try:
    answer = {"results": [take(s, Path(REQUEST["private"]), Feedback()) for s in REQUEST["steps"]]}
except child.Failure as failure:
    answer = {"failure": str(failure)}
print(json.dumps(answer))
