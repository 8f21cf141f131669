"""SOAP (Vyas et al., 2024): Adam in the eigenbasis of each weight matrix's gradients.

For a small network its matrix work is nothing beside the rollouts, and it needs fewer of them.

The keys of a weight's state are stored in checkpoints:
- `mean` and `square` are Adam's first and second moments. A matrix's `square` is in the eigenbasis.
- `moment0` and `moment1` are the running means of a matrix's two Gram matrices of gradients.
- `basis0` and `basis1` are their estimated eigenvectors, the strongest first.
"""

from collections.abc import Iterable

import torch
from torch import Tensor

BASIS_REFRESH_INTERVAL = 10  # In updates.
EPSILON = 1e-8


class Soap(torch.optim.Optimizer):
    """The SOAP optimiser. Weights that are not matrices get plain Adam."""

    def __init__(self, parameters: Iterable[Tensor], betas: tuple[float, float]) -> None:
        super().__init__(parameters, {"lr": 1e-3, "betas": betas})

    @torch.no_grad()
    def step(self, closure: object = None) -> None:  # type: ignore[override]
        """Update every weight that has a gradient."""
        for group in self.param_groups:
            for weight in group["params"]:
                if weight.grad is not None:
                    direction = _direction(self.state[weight], weight.grad, *group["betas"])
                    weight.sub_(direction, alpha=group["lr"])


def _direction(state: dict[str, Tensor], grad: Tensor, beta1: float, beta2: float) -> Tensor:
    """Take a gradient into one weight's state, and return the direction to descend along."""
    if not state:
        _initialise(state, grad)
    state["step"] += 1
    step = int(state["step"])
    mean = state["mean"].lerp_(grad, 1 - beta1) / (1 - beta1**step)
    if grad.dim() != 2:
        square = state["square"].lerp_(grad**2, 1 - beta2) / (1 - beta2**step)
        return mean / (square.sqrt() + EPSILON)

    left = state["basis0"]
    right = state["basis1"]
    rotated_grad = left.T @ grad @ right
    square = state["square"].lerp_(rotated_grad**2, 1 - beta2) / (1 - beta2**step)
    # Just after a new basis the second moment can be far too small; the clamp bounds that.
    rotated_direction = (left.T @ mean @ right / (square.sqrt() + EPSILON)).clamp(-1, 1)
    for axis, gram in enumerate(_gram_matrices(grad)):
        state[f"moment{axis}"].lerp_(gram, 1 - beta2)
        if step % BASIS_REFRESH_INTERVAL == 0:
            _refresh_basis(state, axis)
    return left @ rotated_direction @ right.T


def _initialise(state: dict[str, Tensor], grad: Tensor) -> None:
    state.update(step=torch.zeros(()), mean=grad * 0, square=grad * 0)
    for axis, gram in enumerate(_gram_matrices(grad)):
        _, eigenvectors = torch.linalg.eigh(gram.double())
        state[f"moment{axis}"] = torch.zeros_like(gram)
        state[f"basis{axis}"] = eigenvectors.flip(1).to(grad).contiguous()


def _gram_matrices(grad: Tensor) -> tuple[Tensor, ...]:
    if grad.dim() != 2:
        return ()
    return grad @ grad.T, grad.T @ grad


def _refresh_basis(state: dict[str, Tensor], axis: int) -> None:
    """One step of orthogonal iteration, with the second moments kept beside their directions."""
    basis = state[f"basis{axis}"]
    image = state[f"moment{axis}"] @ basis
    eigenvalues = (basis * image).sum(0)
    order = eigenvalues.argsort(descending=True, stable=True)
    image = image / (eigenvalues.max() + 1e-30) + 1e-7 * basis
    state[f"basis{axis}"] = torch.linalg.qr(image[:, order]).Q.contiguous()
    state["square"] = state["square"].index_select(axis, order)
