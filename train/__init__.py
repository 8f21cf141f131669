"""Training of the policy with PyTorch. The supported entry point is `python -m train`."""
