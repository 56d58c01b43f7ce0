"""The least curtailment of one state by pandapower's own optimal power flow."""

import copy
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandapower as pp


def opf_net(source: Any, out: Iterable[str]) -> Any:
    """The net with those elements out, and every load worth 1 a MW.

    pandapower cannot hold a load's power factor, so each is made of a real part that it may cut and a
    reactive part that `least_cut_by_opf` brings into line.
    """
    net, out = copy.deepcopy(source), set(out)
    for table in ("line", "trafo", "gen", "shunt"):
        net[table].loc[net[table].name.isin(out), "in_service"] = False
    net.line["max_loading_percent"] = 100.0
    net.trafo["max_loading_percent"] = 100 * net.trafo.rating_mva / net.trafo.sn_mva
    net.gen["controllable"] = True
    net.gen["slack"] = net.gen.index == net.gen[net.gen.in_service].max_p_mw.idxmax()
    net.load["controllable"] = True
    net.load["min_p_mw"], net.load["max_p_mw"] = 0.0, net.load.p_mw
    net.load["min_q_mvar"] = net.load["max_q_mvar"] = net.load.q_mvar
    pp.create_poly_costs(net, net.load.index, "load", cp1_eur_per_mw=-1.0)
    return net


def least_cut_by_opf(source: Any, out: Iterable[str], rounds: int = 6) -> float:
    """In MW, at constant power factor to within the last round's change."""
    net = opf_net(source, out)
    for _ in range(rounds):
        pp.runopp(net, init="flat", numba=False, OPF_FLOW_LIM=2)
        reactive = net.load.q_mvar * net.res_load.p_mw / net.load.p_mw
        if np.abs(reactive - net.load.max_q_mvar).max() < 0.05:
            break
        net.load["min_q_mvar"] = net.load["max_q_mvar"] = (reactive + 0.5 * net.load.max_q_mvar) / 1.5
    return float(net.load.p_mw.sum() - net.res_load.p_mw.sum())
