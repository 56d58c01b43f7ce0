"""Each attribute of XIIDM's schema is changed in a file, or is listed here with its reason."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pypowsybl
import pytest

from adequacy.readers.networks.powsybl.net import powsybl_net

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")

SAMPLE = (Path(__file__).parent / "every_field.xml").read_text()
CHANGE = re.compile(r'(\w+)="([^"|]*)\|([^"]*)"')
# Every type of powsybl-core's iidm_V1_17.xsd that has attributes of its own. A # is any side.
SCHEMA = """
Network: id caseDate forecastDistance sourceFormat minimumValidationLevel
Identifiable: id name fictitious
Alias: type
Property: name value
Substation: tso country geographicalTags
VoltageLevel: nominalV topologyKind lowVoltageLimit highVoltageLimit
Bus: v angle fictitiousP0 fictitiousQ0
BusbarSection: node
CalculatedBus: nodes v angle
FictitiousInjection: node fictitiousP0 fictitiousQ0
Switch: kind retained open
SwitchNode: node#
SwitchBus: bus#
InternalConnection: node#
Point: p minQ maxQ
MinMaxReactiveLimits: minQ maxQ
Injection: node bus connectableBus p q
Generator: energySource maxP minP ratedS voltageRegulatorOn targetP targetQ targetV equivalentLocalTargetV
    isCondenser
Battery: targetP targetQ minP maxP
Load: p0 q0 loadType
ZipLoadModel: c0p c1p c2p c0q c1q c2q
ExponentialLoadModel: np nq
ShuntCompensator: sectionCount solvedSectionCount voltageRegulatorOn targetV targetDeadband
ShuntLinearModel: bPerSection gPerSection maximumSectionCount
ShuntSection: b g
LoadingLimit: name acceptableDuration value fictitious permanentLimitName permanentLimit
OperationalLimitsGroup: id
BoundaryLine: selectedOperationalLimitsGroupIds p0 q0 r x g b generationMinP generationMaxP
    generationVoltageRegulationOn generationTargetP generationTargetV generationTargetQ pairingKey
StaticVarCompensator: bMin bMax voltageSetpoint reactivePowerSetpoint regulationMode regulating
Branch: node# bus# connectableBus# voltageLevelId# p# q#
TwoWindingsTransformer: selectedOperationalLimitsGroupIds# r x g b ratedU# ratedS
ThreeWindingsTransformer: selectedOperationalLimitsGroupIds# ratedU0 ratedU# ratedS# r# x# g# b# node# bus#
    voltageLevelId# connectableBus# p# q#
OverloadManagementSystem: enabled monitoredElementId side
DroopCurveSegment: minV maxV k
AcDcConverter: dcNode# dcConnected# idleLoss switchingLoss resistiveLoss controlMode targetP targetVdc node#
    bus# connectableBus# p# q# dcP# dcI#
LineCommutatedConverter: reactiveModel powerFactor
VoltageSourceConverter: voltageRegulatorOn voltageSetpoint reactivePowerSetpoint
Tripping: key name currentLimit openAction
BranchTripping: branchId side
SwitchTripping: switchId
ThreeWindingsTransformerTripping: threeWindingsTransformerId side
TerminalRef: id side number
RatioTapChangerStep: rho r x g b
PhaseTapChangerStep: rho alpha r x g b
RatioTapChanger: lowTapPosition tapPosition solvedTapPosition targetDeadband loadTapChangingCapabilities
    regulating regulationMode regulationValue
PhaseTapChanger: lowTapPosition tapPosition solvedTapPosition targetDeadband loadTapChangingCapabilities
    regulationMode regulationValue regulating
Line: selectedOperationalLimitsGroupIds# r x g# b#
TieLine: boundaryLineId#
HvdcConverterStation: lossFactor
VscConverterStation: voltageRegulatorOn voltageSetpoint reactivePowerSetpoint
LccConverterStation: powerFactor
HvdcLine: r nominalV activePowerSetpoint maxP convertersMode converterStation#
VoltageAngleLimit: id highLimit lowLimit
VoltageLevelRef: id
AreaBoundary: type id side ac
Area: areaType interchangeTarget
DcNode: nominalV v
DcGround: dcNode r connected dcP dcI
DcLine: dcNode# r connected# dcP# dcI#
DcSwitch: dcNode# kind open r
"""
# The sample's elements of each type, where they do not have its name.
ELEMENTS = {
    "Branch": "line twoWindingsTransformer",
    "CalculatedBus": "nodeBreakerTopology/bus",
    "Bus": "busBreakerTopology/bus",
    "FictitiousInjection": "inj",
    "HvdcConverterStation": "vscConverterStation lccConverterStation",
    "Injection": "load",
    "LoadingLimit": "currentLimits temporaryLimit",
    "PhaseTapChanger": "phaseTapChanger phaseTapChanger2",
    "PhaseTapChangerStep": "phaseTapChanger/step",
    "RatioTapChangerStep": "ratioTapChanger/step",
    "ShuntSection": "section",
    **dict.fromkeys(("Switch", "SwitchBus", "SwitchNode"), "switch"),
    "TerminalRef": "terminalRef regulatingTerminal",
}
# A warning names the whole element.
NAMED = {
    "ZipLoadModel": "their model is not applied': {'L': ",
    "ExponentialLoadModel": "'L3': None",
    "VoltageAngleLimit": "between two buses are not applied': {'angle'",
    **dict.fromkeys(("Area", "AreaBoundary", "VoltageLevelRef"), "in these areas': {'north'"),
    **dict.fromkeys(
        (
            "OverloadManagementSystem",
            "Tripping",
            "BranchTripping",
            "SwitchTripping",
            "ThreeWindingsTransformerTripping",
        ),
        "do not act': {'guard'",
    ),
}
# A file with a DC node is refused, and these cannot be without one.
DC_GRID = "DcNode DcGround DcLine DcSwitch AcDcConverter DroopCurveSegment "
DC_GRID += "LineCommutatedConverter VoltageSourceConverter"
# Labels and nameplates; and results of a solution.
WITHOUT_EFFECT = {
    "Network": "id caseDate forecastDistance sourceFormat minimumValidationLevel",
    "Identifiable": "id name fictitious",
    "Alias": "type",
    "Property": "name value",
    "Substation": "tso geographicalTags",
    "Switch": "kind retained",
    "BusbarSection": "node",
    "CalculatedBus": "nodes",
    "Injection": "p q",
    "Generator": "ratedS isCondenser equivalentLocalTargetV",
    "Load": "loadType",
    "ShuntCompensator": "solvedSectionCount",
    "LoadingLimit": "name permanentLimitName fictitious",
    "BoundaryLine": "pairingKey",
    "Branch": "p# q#",
    "TwoWindingsTransformer": "ratedS",
    "ThreeWindingsTransformer": "ratedS# p# q#",
    "RatioTapChanger": "solvedTapPosition",
    "PhaseTapChanger": "solvedTapPosition",
    # Only a converter of a DC grid has numbered terminals.
    "TerminalRef": "number",
    # A battery is named as fixed at its set power.
    "Battery": "minP maxP",
}
# The importer joins elements by these, so none can be changed alone.
LINKS = {
    "VoltageLevel": "topologyKind",
    "OperationalLimitsGroup": "id",
    "HvdcLine": "converterStation#",
    **dict.fromkeys(("Branch", "ThreeWindingsTransformer"), "voltageLevelId# connectableBus#"),
}


@pytest.fixture
def read(outcome):
    def with_change(change=None):
        def chosen(each):
            return f'{each[1]}="{each[3 if change and each.span() == change.span() else 2]}"'

        network = pypowsybl.network.load_from_string("a.xiidm", CHANGE.sub(chosen, SAMPLE))
        found = outcome(lambda findings: powsybl_net(network, "a", findings))
        assert found != "refused", change
        return found

    return with_change


def test_every_attribute_of_the_schema_is_changed_in_the_sample_or_listed():
    root, left = ElementTree.fromstring(SAMPLE), {}
    for kind, attributes in re.findall(r"^(\w+): (.*(?:\n .*)*)", SCHEMA, re.M):
        paths = ELEMENTS.get(kind, kind[0].lower() + kind[1:]).split()
        elements = [each for path in paths for each in root.findall(".//{*}" + path.replace("/", "/{*}"))]
        changed = {re.sub("[123]$", "#", name) for e in elements for name, value in e.items() if "|" in value}
        listed = f"{WITHOUT_EFFECT.get(kind, '')} {LINKS.get(kind, '')}".split()
        if kind not in (*NAMED, *DC_GRID.split()) and (
            rest := set(attributes.split()) - changed - set(listed)
        ):
            left[kind] = rest
    assert left == {}


def test_every_change_is_used_or_named(read):
    plain = read()
    assert [change[0] for change in CHANGE.finditer(SAMPLE) if read(change) == plain] == []


def test_what_is_not_applied_is_named(read):
    said = read()
    others = ("at the boundary are not applied': {'X': None}", "not applied': {'operatingStatus'", "{'earth'")
    assert [words for words in (*NAMED.values(), *others) if words not in said] == []
