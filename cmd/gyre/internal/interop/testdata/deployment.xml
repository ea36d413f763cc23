<?xml version="1.0" encoding="UTF-8"?>
<!-- A file like those that robots run Cyclone with. Gyre and ddsperf both read it. -->
<CycloneDDS xmlns="https://cdds.io/config">
  <Domain Id="any">
    <Compatibility><StandardsConformance>lax</StandardsConformance></Compatibility>

    <General>
      <!-- Deprecated, but still common. -->
      <NetworkInterfaceAddress>auto</NetworkInterfaceAddress>
      <AllowMulticast>true</AllowMulticast>
      <!-- Far above the MTU: on a lossy link most datagrams this large die. -->
      <MaxMessageSize>65500 B</MaxMessageSize>
    </General>

    <!-- Well-known unicast ports, for many processes on a host. -->
    <Discovery>
      <Ports><DomainGain>250</DomainGain></Ports>
      <ParticipantIndex>auto</ParticipantIndex>
      <MaxAutoParticipantIndex>120</MaxAutoParticipantIndex>
    </Discovery>

    <Internal>
      <BuiltinEndpointSet>full</BuiltinEndpointSet>
      <Watermarks><WhcHigh>500 kB</WhcHigh></Watermarks>
    </Internal>

    <Tracing><Verbosity>warning</Verbosity><OutputFile>stderr</OutputFile></Tracing>
  </Domain>
</CycloneDDS>
