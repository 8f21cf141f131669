"""Export of a policy to ONNX and TensorRT. The supported entry point is `python -m export`."""
