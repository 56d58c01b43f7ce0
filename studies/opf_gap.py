"""The optimal remedy beside pandapower's AC OPF and the rules, on RTS-79's worst states of each cause."""

import warnings

import pandapower as pp

import adequacy
from oracles.opf import least_cut_by_opf
from studies.tables import print_table


def main() -> None:
    warnings.simplefilter("ignore")
    case = adequacy.load_case("rts79")
    rules, optimal = (
        adequacy.assess_composite(case, order=2, load="peak", ratings="normal", remedy=remedy).states
        for remedy in ("rules", "optimal")
    )
    assert case.network is not None
    rows, name = [], {branch.id: branch.name for branch in case.network.branches}
    for state in optimal[~optimal.cause.str.contains("island|trip")].groupby("cause").head(3).itertuples():
        out = state.outages.split(" + ")
        out += [name[tripped] for trigger, tripped in case.network.trips if name[trigger] in out]
        try:
            best = least_cut_by_opf(case.network.net, out)
            theirs = [best, f"{state.load_cut_mw / best - 1:+.1%}"]
        except pp.OPFNotConverged:
            theirs = ["no solution", ""]
        rows.append(
            [
                state.outages,
                state.cause,
                rules.set_index("outages").load_cut_mw[state.outages],
                state.load_cut_mw,
                *theirs,
            ]
        )
    print_table("MW cut", ["State", "Cause", "Rules", "Optimal", "`runopp`", "Gap"], rows)


if __name__ == "__main__":
    main()
