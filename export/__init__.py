"""Export of a policy to ONNX and TensorRT. The supported entry point is `python -m export`."""

import os
import sys

# `python -m` puts the working folder first on the path, where a user's own train.py or runtime.py
# would be run in place of our package.
if sys.argv[:1] == ["-m"] and os.getcwd() != os.path.dirname(os.path.dirname(__file__)):
    sys.path[:] = [entry for entry in sys.path if os.path.abspath(entry) != os.getcwd()]
