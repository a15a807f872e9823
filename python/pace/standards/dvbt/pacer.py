"""Paces a block's search, which can wait only by passing samples over."""

from ...receiver.budget import Account

# A search may run so far ahead, as where a signal begins or comes back.
_CREDIT_S = 0.07


class Pacer(Account):
    """It holds the counted work to a share of the time that the samples last."""

    def __init__(self, share: float = 1) -> None:
        super().__init__(_CREDIT_S, _CREDIT_S)
        self._share = share

    def spend(self, cost_s: float) -> None:
        self.balance_s -= cost_s

    def earn(self, passed_s: float) -> None:
        self.credit(self._share * passed_s)

    def pause_s(self, stretch_s: float = 0) -> float:
        """The signal to pass over, before a search that gathers so much itself."""
        return max(-self.balance_s / self._share - stretch_s, 0)

    @property
    def is_spent(self) -> bool:
        # Pauses are rounded to samples.
        return self.pause_s() > 1e-4
