<!-- Video goes to a group that only its readers join, and raw scans stay in their process. -->
<CycloneDDS xmlns="https://cdds.io/config">
  <Domain Id="any">
    <Partitioning>
      <NetworkPartitions>
        <NetworkPartition Name="video" Address="239.255.0.20"/>
      </NetworkPartitions>
      <PartitionMappings>
        <PartitionMapping DCPSPartitionTopic="*.rt/camera/*" NetworkPartition="video"/>
      </PartitionMappings>
      <IgnoredPartitions>
        <IgnoredPartition DCPSPartitionTopic="*.rt/lidar/raw"/>
      </IgnoredPartitions>
    </Partitioning>
  </Domain>
</CycloneDDS>
