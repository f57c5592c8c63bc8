"""Looking up the procedures of the catalog."""

from gsp.procedures import catalog
from gsp.procedures.base import Procedure

PROCEDURES: dict[str, type[Procedure]] = {
    name: kind for name, kind in vars(catalog).items() if not name.startswith("_")
}
