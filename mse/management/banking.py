"""Banking and borrowing: the fleets move a part of a TAC between one year and the next."""

import numpy as np

from mse.inputs.schema.procedure import Banking


class Account:
    """One TAC's. What is banked is added to next year's TAC, and what is borrowed is taken from it."""

    def __init__(self, banking: Banking, last_catch: np.ndarray) -> None:
        self._banking, self._last = banking, last_catch
        self._balance, self._years = np.zeros_like(last_catch), 0

    def allowed(self, tac: np.ndarray, suspended: np.ndarray) -> np.ndarray:
        """(replicate,): the year's catch. Where `suspended`, the balance is settled and nothing new moved.

        A debt that the TAC cannot repay is carried on.
        """
        banking, held = self._banking, tac + self._balance
        least, most = held - banking.bank * tac * ~suspended, held + banking.borrow * tac * ~suspended
        wanted = {
            "smooth": self._last,
            "bank": least,
            "borrow": most,
            "alternate": most if self._years % 2 else least,
        }[banking.behaviour]
        self._last = np.maximum(np.clip(wanted, least, most), 0)
        self._balance, self._years = held - self._last, self._years + 1
        return self._last
