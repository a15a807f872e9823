"""Ready-made layouts."""

from .dvbt_pilots import dvbt
from .lte_crs import lte
from .nr_pdsch import nr_dmrs
from .paper import selva
from .stock import gnuradio
from .wifi_legacy import wifi

__all__ = ["dvbt", "gnuradio", "lte", "nr_dmrs", "selva", "wifi"]
