<?xml version="1.0" encoding="UTF-8"?>
<!-- XIIDM in which each field counts. After a | comes its changed value. -->
<network xmlns="http://www.powsybl.org/schema/iidm/1_16" id="n" caseDate="2020-01-01T00:00:00Z" forecastDistance="0" sourceFormat="test" minimumValidationLevel="STEADY_STATE_HYPOTHESIS">
  <substation id="S" country="FR|BE">
    <voltageLevel id="A" nominalV="400|380" topologyKind="BUS_BREAKER" lowVoltageLimit="370|360" highVoltageLimit="420|430">
      <busBreakerTopology>
        <bus id="a" v="400|401" angle="0|1" fictitiousP0="1|2" fictitiousQ0="1|2"/>
        <bus id="a2"/>
        <bus id="a3"/>
        <switch id="coupler" kind="BREAKER" retained="true" open="false|true" bus1="a|a3" bus2="a2|a3"/>
      </busBreakerTopology>
      <generator id="G" energySource="HYDRO|WIND" minP="0|1" maxP="500|400" voltageRegulatorOn="true|false" targetP="100|90" targetV="400|405" targetQ="0" bus="a" connectableBus="a">
        <regulatingTerminal id="L|L2"/>
        <reactiveCapabilityCurve>
          <point p="0|5" minQ="-50|-40" maxQ="50|40"/>
          <point p="500" minQ="-30" maxQ="30"/>
        </reactiveCapabilityCurve>
      </generator>
      <generator id="G2" energySource="OTHER" minP="0" maxP="50" voltageRegulatorOn="false" targetP="10" targetQ="1|2" bus="a2" connectableBus="a2">
        <minMaxReactiveLimits minQ="-9" maxQ="9"/>
      </generator>
      <battery id="cell" targetP="1|2" targetQ="1|2" minP="-5" maxP="5" bus="a" connectableBus="a">
        <minMaxReactiveLimits minQ="-9" maxQ="9"/>
      </battery>
      <load id="L" loadType="UNDEFINED" p0="10|11" q0="1|2" bus="a" connectableBus="a">
        <zipModel c0p="1" c1p="0" c2p="0" c0q="1" c1q="0" c2q="0"/>
      </load>
      <load id="L3" loadType="UNDEFINED" p0="3" q0="1" connectableBus="a|a3">
        <exponentialModel np="1" nq="2"/>
      </load>
      <load id="L4" loadType="UNDEFINED" p0="3" q0="1" bus="a3|a"/>
      <shuntCompensator id="bank" sectionCount="1|2" voltageRegulatorOn="true|false" targetV="400|405" targetDeadband="4|6" bus="a" connectableBus="a">
        <shuntLinearModel bPerSection="1e-5|2e-5" gPerSection="0|1e-7" maximumSectionCount="3|4"/>
      </shuntCompensator>
      <shuntCompensator id="steps" sectionCount="1" voltageRegulatorOn="false" bus="a" connectableBus="a">
        <shuntNonLinearModel>
          <section b="1e-5" g="0|1e-7"/>
          <section b="3e-5|4e-5" g="0|1e-7"/>
        </shuntNonLinearModel>
      </shuntCompensator>
      <boundaryLine id="X" p0="5|6" q0="1|2" r="1|2" x="10|11" g="0|1e-7" b="0|1e-6" generationMinP="0|1" generationMaxP="20|30" generationVoltageRegulationOn="true|false" generationTargetP="5|6" generationTargetV="400|405" generationTargetQ="0" bus="a" connectableBus="a">
        <minMaxReactiveLimits minQ="-9" maxQ="9"/>
      </boundaryLine>
      <boundaryLine id="X1" p0="0" q0="0" r="1" x="10" g="0" b="0" generationMinP="0" generationMaxP="20" generationVoltageRegulationOn="false" generationTargetP="5" generationTargetQ="1|2" bus="a" connectableBus="a" selectedOperationalLimitsGroupIds="summer|winter">
        <minMaxReactiveLimits minQ="-9" maxQ="9"/>
        <operationalLimitsGroup id="summer"><currentLimits permanentLimit="500"/></operationalLimitsGroup>
        <operationalLimitsGroup id="winter"><currentLimits permanentLimit="600"/></operationalLimitsGroup>
      </boundaryLine>
      <boundaryLine id="X2" p0="0" q0="0" r="1" x="10" g="0" b="0" bus="a" connectableBus="a"/>
      <boundaryLine id="X3" p0="0" q0="0" r="1" x="10" g="0" b="0" bus="a3" connectableBus="a3"/>
      <vscConverterStation id="V1" voltageRegulatorOn="true|false" lossFactor="1|2" voltageSetpoint="400|405" reactivePowerSetpoint="0" bus="a" connectableBus="a">
        <minMaxReactiveLimits minQ="-9|-8" maxQ="9|8"/>
      </vscConverterStation>
      <lccConverterStation id="C1" lossFactor="1|2" powerFactor="0.8|0.9" bus="a" connectableBus="a"/>
      <ground id="earth" bus="a3" connectableBus="a3"/>
    </voltageLevel>
    <voltageLevel id="B" nominalV="220" topologyKind="NODE_BREAKER">
      <nodeBreakerTopology>
        <busbarSection id="bar" node="0"/>
        <switch id="bay" kind="BREAKER" retained="true" open="false" node1="0|18" node2="1|18"/>
        <internalConnection node1="0|18" node2="2|18"/>
        <internalConnection node1="0" node2="3"/>
        <internalConnection node1="0" node2="4"/>
        <internalConnection node1="0" node2="5"/>
        <internalConnection node1="0" node2="6"/>
        <internalConnection node1="0" node2="7"/>
        <internalConnection node1="0" node2="8"/>
        <internalConnection node1="0" node2="9"/>
        <internalConnection node1="0" node2="10"/>
        <internalConnection node1="0" node2="11"/>
        <internalConnection node1="12" node2="13"/>
        <bus v="220|221" angle="0|1" nodes="3"/>
        <inj node="3|12" fictitiousP0="1|2" fictitiousQ0="1|2"/>
      </nodeBreakerTopology>
      <load id="L2" loadType="UNDEFINED" p0="10" q0="1" node="1|12"/>
      <load id="L5" loadType="UNDEFINED" p0="10" q0="1" node="2"/>
      <staticVarCompensator id="svc" bMin="-0.001|-0.002" bMax="0.001|0.002" voltageSetpoint="220|225" reactivePowerSetpoint="1" regulationMode="VOLTAGE|REACTIVE_POWER" regulating="true|false" node="3"/>
      <staticVarCompensator id="svc2" bMin="-0.001" bMax="0.001" reactivePowerSetpoint="1|2" regulationMode="REACTIVE_POWER" regulating="true" node="4"/>
      <vscConverterStation id="V2" voltageRegulatorOn="false" lossFactor="1" reactivePowerSetpoint="1|2" node="5">
        <minMaxReactiveLimits minQ="-9" maxQ="9"/>
      </vscConverterStation>
      <lccConverterStation id="C2" lossFactor="1" powerFactor="0.8" node="6"/>
    </voltageLevel>
    <voltageLevel id="C" nominalV="20" topologyKind="BUS_BREAKER">
      <busBreakerTopology>
        <bus id="c"/>
      </busBreakerTopology>
      <load id="L6" loadType="UNDEFINED" p0="1" q0="1" bus="c" connectableBus="c"/>
    </voltageLevel>
    <twoWindingsTransformer id="T" r="1|2" x="10|11" g="0|1e-7" b="0|-1e-6" ratedU1="400|390" ratedU2="220|225" bus1="a" connectableBus1="a" voltageLevelId1="A" node2="7|12" voltageLevelId2="B" selectedOperationalLimitsGroupIds1="summer|winter">
      <ratioTapChanger lowTapPosition="0|-1" tapPosition="1|0" targetDeadband="30|40" loadTapChangingCapabilities="true" regulating="true|false" regulationMode="VOLTAGE|REACTIVE_POWER" regulationValue="220|225">
        <terminalRef id="T" side="TWO|ONE"/>
        <step r="0" x="0" g="0" b="0" rho="0.95|0.9"/>
        <step r="0|1" x="0|1" g="0" b="0" rho="1"/>
        <step r="0" x="0" g="0" b="0" rho="1.05"/>
      </ratioTapChanger>
      <operationalLimitsGroup1 id="summer"><currentLimits permanentLimit="500"/></operationalLimitsGroup1>
      <operationalLimitsGroup1 id="winter"><currentLimits permanentLimit="600"/></operationalLimitsGroup1>
    </twoWindingsTransformer>
    <twoWindingsTransformer id="P" r="1" x="10" g="1e-7" b="-1e-6" ratedU1="400" ratedU2="220" bus1="a" connectableBus1="a" voltageLevelId1="A" node2="8" voltageLevelId2="B">
      <ratioTapChanger lowTapPosition="0" tapPosition="0" loadTapChangingCapabilities="false|true" regulating="false">
        <step r="0" x="0" g="0|1" b="0|1" rho="1"/>
      </ratioTapChanger>
      <phaseTapChanger lowTapPosition="0|-1" tapPosition="1|0" targetDeadband="4|6" loadTapChangingCapabilities="true" regulationMode="ACTIVE_POWER_CONTROL|CURRENT_LIMITER" regulationValue="20|25" regulating="true|false">
        <terminalRef id="P" side="ONE"/>
        <step r="0" x="0" g="0" b="0" rho="1" alpha="-5|-6"/>
        <step r="0|1" x="0|1" g="0|1" b="0|1" rho="1|1.01" alpha="0"/>
        <step r="0" x="0" g="0" b="0" rho="1" alpha="5"/>
      </phaseTapChanger>
    </twoWindingsTransformer>
    <threeWindingsTransformer id="W" ratedU0="400|390" r1="1|2" x1="10|11" g1="0|1e-7" b1="0|-1e-6" ratedU1="400|390" r2="1|2" x2="10|11" g2="0|1e-7" b2="0|-1e-6" ratedU2="220|225" r3="1|2" x3="10|11" g3="0|1e-7" b3="0|-1e-6" ratedU3="20|21" bus1="a|a3" voltageLevelId1="A" node2="9|12" voltageLevelId2="B" bus3="c" connectableBus3="c" voltageLevelId3="C" selectedOperationalLimitsGroupIds3="summer|winter">
      <phaseTapChanger2 lowTapPosition="0" tapPosition="0" loadTapChangingCapabilities="false|true" regulationMode="CURRENT_LIMITER" regulating="false">
        <step r="0" x="0" g="0" b="0" rho="1" alpha="0|1"/>
        <step r="0" x="0" g="0" b="0" rho="1" alpha="5"/>
      </phaseTapChanger2>
      <operationalLimitsGroup3 id="summer"><apparentPowerLimits permanentLimit="50|60"/></operationalLimitsGroup3>
      <operationalLimitsGroup3 id="winter"><apparentPowerLimits permanentLimit="70"/></operationalLimitsGroup3>
    </threeWindingsTransformer>
    <overloadManagementSystem id="guard" enabled="true|false" monitoredElementId="line" side="ONE">
      <switchTripping key="k" currentLimit="900" openAction="true" switchId="bay"/>
    </overloadManagementSystem>
  </substation>
  <line id="line" r="1|2" x="10|11" g1="0|1e-7" b1="0|1e-6" g2="0|1e-7" b2="0|1e-6" bus1="a|a3" voltageLevelId1="A" node2="10" voltageLevelId2="B" selectedOperationalLimitsGroupIds1="summer|winter" selectedOperationalLimitsGroupIds2="summer|winter">
    <operationalLimitsGroup1 id="summer">
      <currentLimits permanentLimit="500|600">
        <temporaryLimit name="long" acceptableDuration="600|30" value="700|750"/>
        <temporaryLimit name="short" acceptableDuration="60" value="900"/>
      </currentLimits>
    </operationalLimitsGroup1>
    <operationalLimitsGroup1 id="winter"><currentLimits permanentLimit="650"/></operationalLimitsGroup1>
    <operationalLimitsGroup2 id="summer"><activePowerLimits permanentLimit="200|210"/></operationalLimitsGroup2>
    <operationalLimitsGroup2 id="winter"><activePowerLimits permanentLimit="250"/></operationalLimitsGroup2>
  </line>
  <tieLine id="tie" boundaryLineId1="X2|X1" boundaryLineId2="X3|X1"/>
  <hvdcLine id="vsc" r="1|2" nominalV="300|320" convertersMode="SIDE_1_RECTIFIER_SIDE_2_INVERTER|SIDE_1_INVERTER_SIDE_2_RECTIFIER" activePowerSetpoint="20|25" maxP="50|60" converterStation1="V1" converterStation2="V2"/>
  <hvdcLine id="lcc" r="1" nominalV="300" convertersMode="SIDE_1_RECTIFIER_SIDE_2_INVERTER" activePowerSetpoint="20" maxP="50" converterStation1="C1" converterStation2="C2"/>
  <voltageAngleLimit id="angle" lowLimit="-10" highLimit="10">
    <from id="line" side="ONE"/>
    <to id="line" side="TWO"/>
  </voltageAngleLimit>
  <area id="north" areaType="ControlArea" interchangeTarget="50|0"/>
  <extension id="line">
    <os:operatingStatus xmlns:os="http://www.powsybl.org/schema/iidm/ext/operating_status/1_0">PLANNED_OUTAGE</os:operatingStatus>
  </extension>
</network>
