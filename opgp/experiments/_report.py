"""`opgp.report`."""

from opgp._errors import OpgpError
from opgp.discovery._result import Discovery
from opgp.experiments._comparison import PLOTS, Comparison
from opgp.experiments._comparison_report import comparison_report
from opgp.experiments._discovery_report import discovery_report


def report(result: Discovery | Comparison) -> str:
    """What `discover` or `compare` returned, as an HTML page that needs no other file."""
    if isinstance(result, Discovery):
        return discovery_report(result)
    if isinstance(result, Comparison):
        return comparison_report(result, {kind: result.plot(kind) for kind in PLOTS})
    raise OpgpError(
        f"a report is made from the result of discover or compare, not {type(result).__name__}"
    )
