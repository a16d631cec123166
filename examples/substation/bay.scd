<?xml version="1.0" encoding="UTF-8"?>
<!-- One feeder bay, with only the parts that GOOSE needs. -->
<SCL xmlns="http://www.iec.ch/61850/2003/SCL" version="2007" revision="B">
  <Header id="bay"/>
  <Communication>
    <SubNetwork name="Station" type="8-MMS">
      <ConnectedAP iedName="Feeder" apName="P1">
        <GSE ldInst="PROT" cbName="Trip">
          <Address>
            <P type="MAC-Address">01-0C-CD-01-00-01</P>
            <P type="APPID">0001</P>
            <P type="VLAN-ID">00A</P>
            <P type="VLAN-PRIORITY">4</P>
          </Address>
          <MinTime unit="s" multiplier="m">10</MinTime>
          <MaxTime unit="s" multiplier="m">1000</MaxTime>
        </GSE>
      </ConnectedAP>
      <ConnectedAP iedName="Breaker" apName="P1">
        <GSE ldInst="CTRL" cbName="Position">
          <Address>
            <P type="MAC-Address">01-0C-CD-01-00-02</P>
            <P type="APPID">0002</P>
            <P type="VLAN-ID">00A</P>
            <P type="VLAN-PRIORITY">4</P>
          </Address>
          <MinTime unit="s" multiplier="m">10</MinTime>
          <MaxTime unit="s" multiplier="m">1000</MaxTime>
        </GSE>
      </ConnectedAP>
    </SubNetwork>
  </Communication>
  <IED name="Feeder">
    <AccessPoint name="P1">
      <Server>
        <Authentication/>
        <LDevice inst="PROT">
          <LN0 lnClass="LLN0" inst="" lnType="Device">
            <DataSet name="TripSet">
              <FCDA ldInst="PROT" lnClass="PTRC" lnInst="1" doName="Tr" daName="general" fc="ST"/>
              <FCDA ldInst="PROT" lnClass="PTRC" lnInst="1" doName="Tr" daName="q" fc="ST"/>
            </DataSet>
            <GSEControl name="Trip" datSet="TripSet" appID="FeederTrip" confRev="1">
              <IEDName>Breaker</IEDName>
            </GSEControl>
          </LN0>
          <LN lnClass="PTRC" inst="1" lnType="PTRC"/>
        </LDevice>
      </Server>
    </AccessPoint>
  </IED>
  <IED name="Breaker">
    <AccessPoint name="P1">
      <Server>
        <Authentication/>
        <LDevice inst="CTRL">
          <LN0 lnClass="LLN0" inst="" lnType="Device">
            <DataSet name="PositionSet">
              <FCDA ldInst="CTRL" lnClass="XCBR" lnInst="1" doName="Pos" daName="stVal" fc="ST"/>
              <FCDA ldInst="CTRL" lnClass="XCBR" lnInst="1" doName="Pos" daName="q" fc="ST"/>
            </DataSet>
            <GSEControl name="Position" datSet="PositionSet" appID="BreakerPosition" confRev="1">
              <IEDName>Feeder</IEDName>
            </GSEControl>
          </LN0>
          <LN lnClass="XCBR" inst="1" lnType="XCBR"/>
        </LDevice>
      </Server>
    </AccessPoint>
  </IED>
  <DataTypeTemplates>
    <LNodeType id="Device" lnClass="LLN0"/>
    <LNodeType id="PTRC" lnClass="PTRC"><DO name="Tr" type="Activation"/></LNodeType>
    <LNodeType id="XCBR" lnClass="XCBR"><DO name="Pos" type="DoublePoint"/></LNodeType>
    <DOType id="Activation" cdc="ACT">
      <DA name="general" bType="BOOLEAN" fc="ST"/>
      <DA name="q" bType="Quality" fc="ST"/>
    </DOType>
    <DOType id="DoublePoint" cdc="DPC">
      <DA name="stVal" bType="Dbpos" fc="ST"/>
      <DA name="q" bType="Quality" fc="ST"/>
    </DOType>
  </DataTypeTemplates>
</SCL>
