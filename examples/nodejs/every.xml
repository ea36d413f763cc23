<CycloneDDS>
  <Domain Id="any">
    <Plugins>
      <!-- The Command is relative to the working directory: the top of the checkout. -->
      <QosPolicy Name="every" Command="examples/nodejs/gyre-qos-every" Topics="*">
        <Param Name="N">2</Param>
      </QosPolicy>
    </Plugins>
  </Domain>
</CycloneDDS>
