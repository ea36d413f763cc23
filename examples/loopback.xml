<!-- Keeps all traffic on this machine. Cyclone DDS reads the same file. -->
<CycloneDDS>
  <Domain Id="any">
    <General>
      <Interfaces><NetworkInterface address="127.0.0.1"/></Interfaces>
      <AllowMulticast>false</AllowMulticast>
    </General>
    <Discovery>
      <!-- Without multicast, processes find each other on the well-known ports. -->
      <ParticipantIndex>auto</ParticipantIndex>
      <Peers><Peer Address="127.0.0.1"/></Peers>
      <!-- Only processes with the same tag meet. -->
      <Tag>examples</Tag>
    </Discovery>
  </Domain>
</CycloneDDS>
