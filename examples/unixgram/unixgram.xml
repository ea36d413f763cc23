<CycloneDDS>
  <Domain Id="any">
    <Plugins>
      <!-- Gyre launches gyre-transport-unixgram, which replaces UDP. -->
      <Transport Name="unixgram">
        <Param Name="Folder">${XDG_RUNTIME_DIR:-/tmp}/gyre-unixgram</Param>
      </Transport>
    </Plugins>
  </Domain>
</CycloneDDS>
