"""SOAP (Vyas et al., 2024): Adam in the eigenbasis of each weight matrix's gradients.

For a small network its matrix work is nothing beside the rollouts, and it needs fewer of them.
"""

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

REFRESH = 10  # Updates between new bases.


class Soap(torch.optim.Optimizer):
    def __init__(self, parameters: Iterable[Tensor], betas: tuple[float, float]) -> None:
        super().__init__(parameters, {"lr": 1e-3, "betas": betas})

    @torch.no_grad()
    def step(self, closure: Any = None) -> None:  # type: ignore[override]
        for group in self.param_groups:
            for weight in group["params"]:
                if weight.grad is not None:
                    weight.sub_(self._direction(weight, *group["betas"]), alpha=group["lr"])

    def _direction(self, weight: Tensor, beta1: float, beta2: float) -> Tensor:
        state, grad = self.state[weight], weight.grad
        assert grad is not None
        if not state:
            state.update(step=torch.zeros(()), mean=grad * 0, square=grad * 0)
            for axis, outer in enumerate(_outers(grad)):
                state[f"moment{axis}"] = torch.zeros_like(outer)
                state[f"basis{axis}"] = (
                    torch.linalg.eigh(outer.double())[1].flip(1).to(grad).contiguous()
                )
        state["step"] += 1
        step = int(state["step"])
        mean = state["mean"].lerp_(grad, 1 - beta1) / (1 - beta1**step)
        if grad.dim() != 2:
            square = state["square"].lerp_(grad**2, 1 - beta2) / (1 - beta2**step)
            return mean / (square.sqrt() + 1e-8)

        left, right = state["basis0"], state["basis1"]
        square = state["square"].lerp_((left.T @ grad @ right) ** 2, 1 - beta2) / (1 - beta2**step)
        # Just after a new basis the second moment can be far too small; the clamp bounds that.
        direction = (left.T @ mean @ right / (square.sqrt() + 1e-8)).clamp(-1, 1)
        for axis, outer in enumerate(_outers(grad)):
            state[f"moment{axis}"].lerp_(outer, 1 - beta2)
            if step % REFRESH == 0:
                _refresh(state, axis)
        return left @ direction @ right.T


def _outers(grad: Tensor) -> tuple[Tensor, ...]:
    return (grad @ grad.T, grad.T @ grad) if grad.dim() == 2 else ()


def _refresh(state: dict[str, Tensor], axis: int) -> None:
    """One step of orthogonal iteration, with the second moments kept beside their directions."""
    basis = state[f"basis{axis}"]
    image = state[f"moment{axis}"] @ basis
    strength = (basis * image).sum(0)
    order = strength.argsort(descending=True, stable=True)
    image = image / (strength.max() + 1e-30) + 1e-7 * basis
    state[f"basis{axis}"] = torch.linalg.qr(image[:, order]).Q.contiguous()
    state["square"] = state["square"].index_select(axis, order)
