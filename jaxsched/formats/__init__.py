"""Files to and from the model."""

from jaxsched.formats.catalogue import bundled_names
from jaxsched.formats.fetching import fetch
from jaxsched.formats.loading import load
from jaxsched.formats.matrices import from_matrices, hybrid_flow_shop
from jaxsched.formats.options import ReadingNote
from jaxsched.formats.plans import replan
from jaxsched.formats.pyjobshop_data import from_pyjobshop
from jaxsched.formats.result_json import load_result, save_result
from jaxsched.formats.saving import save
from jaxsched.formats.schedule_reader import load_schedule
from jaxsched.formats.schedule_table import save_schedule
from jaxsched.formats.template import save_template

__all__ = [
    "ReadingNote",
    "bundled_names",
    "fetch",
    "from_matrices",
    "from_pyjobshop",
    "hybrid_flow_shop",
    "load",
    "load_result",
    "load_schedule",
    "replan",
    "save",
    "save_result",
    "save_schedule",
    "save_template",
]
