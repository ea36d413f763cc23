<!-- For a network without multicast. It is enough that one side lists the other. -->
<CycloneDDS xmlns="https://cdds.io/config">
  <Domain Id="any">
    <General>
      <AllowMulticast>false</AllowMulticast>
    </General>
    <Discovery>
      <ParticipantIndex>auto</ParticipantIndex>
      <!-- Each listed host is probed at this many ports, and one more. -->
      <MaxAutoParticipantIndex>19</MaxAutoParticipantIndex>
      <Peers>
        <Peer Address="${BASE_STATION:-localhost}"/>
      </Peers>
    </Discovery>
  </Domain>
</CycloneDDS>
