<CycloneDDS>
  <Domain Id="any">
    <!-- Cyclone DDS's own options. -->
    <General>
      <Interfaces><NetworkInterface address="127.0.0.1"/></Interfaces>
      <AllowMulticast>false</AllowMulticast>
    </General>
    <Discovery>
      <ParticipantIndex>auto</ParticipantIndex>
      <Peers><Peer Address="127.0.0.1"/></Peers>
      <SPDPInterval>250 ms</SPDPInterval>
      <Tag>${GYRE_DEMO_ID}</Tag>
    </Discovery>
    <Internal>
      <Test><XmitLossiness>100</XmitLossiness></Test> <!-- drop 10 % -->
    </Internal>

    <!-- Gyre's additions. -->
    <Plugins><Transport Name="udp"/></Plugins>
    <Telemetry>
      <ServiceName>${GYRE_DEMO_ROLE}</ServiceName>
      <File>${GYRE_DEMO_ROLE}.jsonl</File>
      <SampleRatio>1</SampleRatio>
    </Telemetry>
  </Domain>
</CycloneDDS>
