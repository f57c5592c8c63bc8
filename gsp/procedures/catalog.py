"""The procedures. A line here gives one its name in `gsp` and on the command line."""

from gsp.procedures.bipass import PASS as PASS
from gsp.procedures.duel import Duel as Duel
from gsp.procedures.fbkt import FBKT as FBKT
from gsp.procedures.gsp import GSP as GSP
from gsp.procedures.halving import Halving as Halving
from gsp.procedures.kn import KN as KN
from gsp.procedures.kt import KT as KT
from gsp.procedures.nhh import NHH as NHH
from gsp.procedures.nsgs import NSGS as NSGS
from gsp.procedures.race import Race as Race

PROCEDURES = {name: kind for name, kind in globals().copy().items() if isinstance(kind, type)}
