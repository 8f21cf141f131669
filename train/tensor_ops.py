"""Lookups, top-k and reductions, written to be fast both in PyTorch and when exported.

They keep to what TensorRT builds: finite masks, constant k in top-k, and gathers on flat tables.
"""

import torch
from torch import Tensor
from torch.nn import functional

MASK_VALUE = 1e4  # Stands for infinity in masks, and fits FP16.
MAX_LENGTH = 50.0  # Longer scaled legs and times, such as closed roads, are clamped to this.


def gather_rows(table: Tensor, index: Tensor, batch_dims: int = 1) -> Tensor:
    """Look up index [B, ...] in each instance's table [B, N, F], giving [B, ..., F].

    With `batch_dims` = 2, each rollout has a table: [B, K, N, F].
    """
    if torch.onnx.is_in_onnx_export():  # One operation, where the lines below would trace to six.
        shape = (*index.shape, table.shape[-1])
        return torch.onnx.ops.symbolic(
            "GatherND",
            (table, index[..., None]),
            {"batch_dims": batch_dims},
            dtype=table.dtype,
            shape=shape,
        )
    batch_shape = table.shape[:batch_dims]
    offsets = torch.arange(batch_shape.numel(), device=index.device) * table.shape[batch_dims]
    offsets = offsets.view(*batch_shape, *[1] * (index.dim() - batch_dims))
    return functional.embedding(index + offsets, table.flatten(0, batch_dims))


def gather_columns(table: Tensor, index: Tensor) -> tuple[Tensor, ...]:
    """Look up index [B, ...] in each column of table [B, N, F]: F tensors of the index's shape."""
    return gather_rows(table, index).transpose(-1, -2).flatten(-2).split(index.shape[-1], -1)


def gather_cells(table: Tensor, flat_index: Tensor) -> Tensor:
    """Look up the entries of table [B, R, C] at `flat_index` [B, ...], which counts row by row."""
    return table.flatten(1).gather(1, flat_index.flatten(1)).view(flat_index.shape)


def top_k(scores: Tensor, k: int) -> tuple[Tensor, Tensor, Tensor]:
    """Return the `k` highest of scores [..., N], their indices, and which of them are valid.

    Masked scores are not valid, nor is the padding where N is less than `k`. Their index is 0.
    """
    # Concatenating is faster than ONNX's Pad.
    padding = torch.minimum(scores[..., :1], scores.new_full((k,), -MASK_VALUE))
    highest, index = torch.cat([scores, padding], -1).topk(k)
    valid = highest > -MASK_VALUE / 2
    return highest, torch.where(valid, index, 0), valid


def k_nearest(distances: Tensor, k: int) -> tuple[Tensor, Tensor, Tensor]:
    """Like `top_k`, for the lowest values, with a positive mask. It saves negating a big table."""
    padding = torch.maximum(distances[..., :1], distances.new_full((k,), MASK_VALUE))
    lowest, index = torch.cat([distances, padding], -1).topk(k, largest=False)
    valid = lowest < MASK_VALUE / 2
    return lowest, torch.where(valid, index, 0), valid


def sum_over_other_agents(values: Tensor) -> Tensor:
    """For each agent of values [B, K, M, ...], sum the values of the other agents."""
    return values.sum(2, keepdim=True) - values


def weighted_sum(weights: Tensor, table: Tensor) -> Tensor:
    """Sum the rows of table [..., N, F] with weights [..., N], giving [..., 1, F]."""
    if torch.onnx.is_in_onnx_export():  # Thin matrices are fast there, and slow in PyTorch.
        return weights[..., None, :] @ table
    return (weights[..., None] * table).sum(-2, keepdim=True)


def dot_rows(table: Tensor, weights: Tensor) -> Tensor:
    """Multiply each row of table [..., N, F] by weights [..., F], giving [..., N]."""
    if torch.onnx.is_in_onnx_export():
        return (table @ weights[..., None]).squeeze(-1)
    return (table * weights[..., None, :]).sum(-1)


def features_by_item(joined: Tensor, num_items: int) -> Tensor:
    """Reshape features [..., F * N] that lie one after another to [..., N, F], for N items.

    Features of a few items are worked out in the long form: ONNX Runtime is slow where the last
    axis is short.
    """
    return joined.unflatten(-1, (joined.shape[-1] // num_items, num_items)).transpose(-1, -2)


def softmax(scores: Tensor) -> Tensor:
    """Softmax over the last axis. PyTorch's own is several times slower on short rows on a CPU."""
    if torch.compiler.is_compiling() or scores.shape[-1] >= 16 or scores.numel() < 2048:
        return scores.softmax(-1)
    return scores.movedim(-1, 0).contiguous().softmax(0).movedim(0, -1)
