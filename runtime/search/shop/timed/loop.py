"""The one kernel of both phases, so that what they share is compiled once."""

from runtime.search.jit import kernel
from runtime.search.reference import by_reference
from runtime.search.shop.timed.permutation_phase import anneal_permutation
from runtime.search.shop.timed.queue_phase import anneal_queues
from runtime.search.shop.timed.state import TimedShop


@kernel
def anneal_timed(
    timed_shop: TimedShop, in_permutation_phase: bool, work: int, temperature: float
) -> None:
    """Anneal the permutation, or else the queues. With no work it only judges what there is."""
    shop = by_reference(timed_shop)
    if in_permutation_phase:
        anneal_permutation(shop, work, temperature)
    else:
        anneal_queues(shop, work, temperature)
