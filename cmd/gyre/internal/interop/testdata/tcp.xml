<?xml version="1.0" encoding="UTF-8"?>
<!-- Listener and client, Gyre and ddsperf, all read this file. -->
<CycloneDDS xmlns="https://cdds.io/config">
  <Domain Id="any">
    <General><Transport>${TRANSPORT:-tcp}</Transport></General>
    <TCP><Port>${PORT:--1}</Port></TCP>
    <Discovery>
      <Peers><Peer Address="${LISTENER}"/></Peers>
      <!-- A client that starts first finds the listener with its next announcement. -->
      <SPDPInterval>300 ms</SPDPInterval>
    </Discovery>
    <SSL>
      <Enable>${TLS:-false}</Enable>
      <KeystoreFile>${KEYSTORE:-keystore}</KeystoreFile>
      <KeyPassphrase>${PASSPHRASE:-secret}</KeyPassphrase>
    </SSL>
    <Tracing><Verbosity>warning</Verbosity><OutputFile>stderr</OutputFile></Tracing>
  </Domain>
</CycloneDDS>
