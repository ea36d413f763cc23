package xmlconfig

import (
	"math"
	"time"
)

func reliabilityOptions() []option {
	return []option{
		{path: "Internal/Watermarks/WhcLow", def: "1 kB", tuned: true, help: "A throttled writer resumes when its unacknowledged data falls to this.",
			value: size().into(func(b *builder, n int) { b.Internal.Watermarks.WhcLow = set(n) })},
		{path: "Internal/Watermarks/WhcHighInit", def: "30 kB", tuned: true, help: "The unacknowledged data at which a writer is first throttled.",
			value: size().or("default").into(func(b *builder, n int) { b.Internal.Watermarks.WhcHighInit = set(n) })},
		{path: "Internal/Watermarks/WhcHigh", def: "500 kB", tuned: true, help: "The most unacknowledged data that a writer may have before it is throttled.",
			value: size().into(func(b *builder, n int) { b.Internal.Watermarks.WhcHigh = set(n) })},
		{path: "Internal/Watermarks/WhcAdaptive", def: "true", help: "Whether the throttling point moves between WhcLow and WhcHigh with the losses seen.",
			value: boolean().into(func(b *builder, on bool) { b.Internal.Watermarks.WhcAdaptive = on })},
		{path: "Internal/Watermarks/WhcAdaptative", movedTo: "Internal/Watermarks/WhcAdaptive"},
		{path: "Internal/WriterLingerDuration", def: "1 s", tuned: true, help: "How long a closed writer waits for its data to be acknowledged.",
			value: duration().into(func(b *builder, d time.Duration) { b.Internal.WriterLingerDuration = set(d) })},
		{path: "Internal/ResponsivenessTimeout", def: "inf", own: true, help: "How long a reliable reader may make no progress before its participant is forgotten.",
			value: durationOrInf().into(func(b *builder, d time.Duration) { b.Internal.ResponsivenessTimeout = d })},

		{path: "Internal/HeartbeatInterval", def: "100 ms", tuned: true, help: "The usual time between heartbeats while data is unacknowledged.",
			value: durationOrInf().into(func(b *builder, d time.Duration) { b.Internal.HeartbeatInterval.Base = set(d) })},
		{path: "Internal/HeartbeatInterval[@min]", def: "5 ms", tuned: true, help: "The least time between heartbeats that ask for an answer.",
			value: durationOrInf().into(func(b *builder, d time.Duration) { b.Internal.HeartbeatInterval.Min = set(d) })},
		{path: "Internal/HeartbeatInterval[@minsched]", def: "20 ms", tuned: true, help: "The least time between heartbeats sent by the timer.",
			value: durationOrInf().into(func(b *builder, d time.Duration) { b.Internal.HeartbeatInterval.MinSched = set(d) })},
		{path: "Internal/HeartbeatInterval[@max]", def: "8 s", tuned: true, help: "The most time between heartbeats that go unanswered.",
			value: durationOrInf().into(func(b *builder, d time.Duration) { b.Internal.HeartbeatInterval.Max = set(d) })},
		{path: "Internal/AckDelay", def: "10 ms", tuned: true, help: "The least time between acknowledgements that say nothing new.",
			value: duration().into(func(b *builder, d time.Duration) { b.Internal.AckDelay = set(d) })},
		{path: "Internal/NackDelay", def: "100 ms", tuned: true, help: "The least time before a reader asks again for the same samples.",
			value: duration().into(func(b *builder, d time.Duration) { b.Internal.NackDelay = set(d) })},
		{path: "Internal/AutoReschedNackDelay", def: "3 s", tuned: true, help: "When a reader repeats an unanswered request without waiting for a heartbeat.",
			value: durationOrInf().into(func(b *builder, d time.Duration) { b.Internal.AutoReschedNackDelay = set(d) })},
		{path: "Internal/PreEmptiveAckDelay", def: "10 ms", tuned: true, help: "When a newly matched reader asks the writer for a first heartbeat.",
			value: duration().into(func(b *builder, d time.Duration) { b.Internal.PreEmptiveAckDelay = set(d) })},

		{path: "Internal/RetransmitMerging", def: "never", tuned: true, help: "Whether a retransmission goes to all readers instead of the one that asked; adaptive does so for readers that have caught up once.",
			value: enum([]choice[Merging]{{"never", MergeNever}, {"adaptive", MergeAdaptive}, {"always", MergeAlways}}).
				into(func(b *builder, m Merging) { b.Internal.RetransmitMerging = set(m) })},
		{path: "Internal/RetransmitMergingPeriod", def: "5 ms", tuned: true, help: "How long a merged retransmission answers further requests for its sample.",
			value: durationIn(0, time.Second, "us").into(func(b *builder, d time.Duration) { b.Internal.RetransmitMergingPeriod = set(d) })},
		{path: "Internal/MaxQueuedRexmitBytes", def: "512 kB", tuned: true, help: "The most data that waits to be retransmitted.",
			value: size().into(func(b *builder, n int) { b.Internal.MaxQueuedRexmitBytes = set(n) })},
		{path: "Internal/MaxQueuedRexmitMessages", def: "200", tuned: true, help: "The most messages that wait to be retransmitted.",
			value: anyUint32().into(func(b *builder, n uint32) { b.Internal.MaxQueuedRexmitMessages = set(n) })},
		{path: "Internal/BurstSize/MaxRexmit", def: "1 MiB", tuned: true, help: "The most data retransmitted for one request.",
			value: size().into(func(b *builder, n int) { b.Internal.BurstSize.MaxRexmit = set(n) })},
		{path: "Internal/BurstSize/MaxInitTransmit", def: "4294967295", tuned: true, help: "How much of a large sample is sent unasked, in per cent of the reader's receive buffer.",
			value: anyUint32().into(func(b *builder, n uint32) { b.Internal.BurstSize.MaxInitTransmit = set(n) })},
		{path: "Internal/BurstSize/MaxFragsRexmitSample", def: "1", tuned: true, help: "How many fragments answer a request for a whole sample.",
			value: integer[uint32](1, math.MaxUint32).into(func(b *builder, n uint32) { b.Internal.BurstSize.MaxFragsRexmitSample = set(n) })},
	}
}

func internalOptions() []option {
	bound := func(name, def, help string, field func(*Internal) *Setting[uint32]) option {
		return option{path: "Internal/" + name, def: def, tuned: true, help: help,
			value: anyUint32().into(func(b *builder, n uint32) { *field(&b.Internal) = set(n) })}
	}
	return []option{
		{path: "Internal/BuiltinEndpointSet", def: "full", help: "Whether every participant has all discovery endpoints (full), only the writers (writers), or one has them for all (minimal).",
			value: enum([]choice[EndpointSet]{{"full", EndpointsFull}, {"writers", EndpointsWriters}, {"minimal", EndpointsMinimal}}).
				into(func(b *builder, s EndpointSet) { b.Internal.BuiltinEndpointSet = s })},
		{path: "Internal/SquashParticipants", def: "false", help: "Whether the network sees one participant for the whole runtime.",
			value: boolean().into(func(b *builder, on bool) { b.Internal.SquashParticipants = on })},
		{path: "Internal/SPDPResponseMaxDelay", def: "0 ms", tuned: true, help: "The time over which answers to a new participant are spread.",
			value: durationIn(0, time.Second, "ms").into(func(b *builder, d time.Duration) { b.Internal.SPDPResponseMaxDelay = set(d) })},
		{path: "Internal/GenerateKeyhash", def: "false", help: "Whether samples of keyed topics carry the hash of their key.",
			value: boolean().into(func(b *builder, on bool) { b.Internal.GenerateKeyhash = on })},
		{path: "Internal/MaxSampleSize", def: "2147483647 B", tuned: true, help: "The largest serialized sample.",
			value: size().into(func(b *builder, n int) { b.Internal.MaxSampleSize = set(n) })},
		{path: "Internal/WriteBatch", def: "false", help: "Whether writers pack small samples into shared datagrams.",
			value: boolean().into(func(b *builder, on bool) { b.Internal.WriteBatch = on })},
		{path: "Internal/Test/XmitLossiness", def: "0", help: "How many of every 1000 datagrams to drop instead of sending, for tests.",
			value: anyInt32().into(func(b *builder, n int32) { b.Internal.XmitLossiness = min(max(int(n), 0), 1000) })},
		{path: "Internal/SocketReceiveBufferSize[@min]", def: "default", help: "Start-up fails if the system grants a smaller receive buffer.",
			value: size().or("default").into(func(b *builder, n int) { b.Transport.ReceiveBuffer.Min = n })},
		{path: "Internal/SocketReceiveBufferSize[@max]", def: "default", help: "The receive buffer to ask the system for.",
			value: size().or("default").into(func(b *builder, n int) { b.Transport.ReceiveBuffer.Max = n })},
		{path: "Internal/SocketSendBufferSize[@min]", def: "default", help: "Start-up fails if the system grants a smaller send buffer.",
			value: size().or("default").into(func(b *builder, n int) { b.Transport.SendBuffer.Min = n })},
		{path: "Internal/SocketSendBufferSize[@max]", def: "default", help: "The send buffer to ask the system for.",
			value: size().or("default").into(func(b *builder, n int) { b.Transport.SendBuffer.Max = n })},

		{path: "Unsupported", movedTo: "Internal"},
		{path: "Internal/FragmentSize", movedTo: "General/FragmentSize"},
		{path: "Internal/MaxMessageSize", movedTo: "General/MaxMessageSize"},
		{path: "Internal/LeaseDuration", movedTo: "Discovery/LeaseDuration"},
		{path: "Internal/MinimumSocketReceiveBufferSize", movedTo: "Internal/SocketReceiveBufferSize[@min]"},
		{path: "Internal/MinimumSocketSendBufferSize", movedTo: "Internal/SocketSendBufferSize[@min]"},

		bound("DefragReliableMaxSamples", "16", "The most partly received samples kept for a reliable writer.",
			func(i *Internal) *Setting[uint32] { return &i.DefragReliableMaxSamples }),
		bound("DefragUnreliableMaxSamples", "4", "The most partly received samples kept for a best-effort writer.",
			func(i *Internal) *Setting[uint32] { return &i.DefragUnreliableMaxSamples }),
		bound("PrimaryReorderMaxSamples", "128", "How far behind a missing sample others are kept.",
			func(i *Internal) *Setting[uint32] { return &i.PrimaryReorderMaxSamples }),
		bound("SecondaryReorderMaxSamples", "128", "The same, while a reader is still getting a writer's history.",
			func(i *Internal) *Setting[uint32] { return &i.SecondaryReorderMaxSamples }),
		{path: "Internal/AssumeMulticastCapable", help: "The old way to name interfaces that can multicast although the system denies it: patterns, separated by commas.",
			value: anyText().into(func(b *builder, list string) { b.Transport.AssumeMulticastCapable = splitList(list) })},
		{path: "Internal/MaxParticipants", def: "0", help: "The most participants in a runtime, or 0 for no limit.",
			value: integer(0, math.MaxInt32).into(func(b *builder, n int) { b.Internal.MaxParticipants = n })},
		{path: "Internal/RediscoveryBlacklistDuration", def: "0 s", help: "How long a lost participant is kept from being discovered again, if that is enforced.",
			value: durationOrInf().into(func(b *builder, d time.Duration) { b.Internal.RediscoveryBlacklistDuration = d })},
		{path: "Internal/RediscoveryBlacklistDuration[@enforce]", def: "false", help: "Whether the wait holds although nothing is left of the participant.",
			value: boolean().into(func(b *builder, on bool) { b.Internal.RediscoveryBlacklistEnforced = on })},
		{path: "Internal/RetryOnRejectBestEffort", def: "false", help: "Whether a best-effort sample waits for room in a full reader.",
			value: boolean().into(func(b *builder, on bool) { b.Internal.RetryOnRejectBestEffort = on })},
		{path: "Internal/UnicastResponseToSPDPMessages", def: "true", help: "Whether a new participant is answered by unicast, instead of by an announcement to all.",
			value: boolean().into(func(b *builder, on bool) { b.Internal.SPDPResponseToAll = !on })},
	}
}

// cycloneMachineryOptions tune parts of Cyclone that Gyre does not have.
func cycloneMachineryOptions() []option {
	noQueues := notNeeded("samples are delivered by the goroutine that receives them")
	noThreads := notNeeded("the Go scheduler runs Gyre's work, and there are no named threads")
	obsolete := notNeeded("it no longer has an effect in Cyclone DDS either")
	sockets := notNeeded("Gyre sets up its sockets by itself")
	return []option{
		{path: "Internal/DeliveryQueueMaxSamples", def: "256", help: "The length of a delivery queue.", value: anyUint32(), verdict: noQueues},
		{path: "Internal/LateAckMode", def: "false", help: "Whether samples are acknowledged only once they leave the delivery queue.", value: boolean(), verdict: noQueues},
		{path: "Internal/SynchronousDeliveryLatencyBound", def: "inf", help: "The latency budget up to which the delivery queue is bypassed.", value: durationOrInf(), verdict: noQueues},
		{path: "Internal/SynchronousDeliveryPriorityThreshold", def: "0", help: "The transport priority from which the delivery queue is bypassed.", value: anyInt32(), verdict: noQueues},
		{path: "Internal/PrioritizeRetransmit", def: "true", help: "Whether retransmissions overtake new data in the send queue.",
			value: boolean(), verdict: notNeeded("new data is sent by its writer, and shares no queue with retransmissions")},
		{path: "Internal/MeasureHbToAckLatency", def: "false", help: "Whether round trips to readers are measured.",
			value: boolean(), verdict: notNeeded("Gyre always measures round trips")},
		{path: "Internal/AccelerateRexmitBlockSize", def: "0", help: "How many samples a reader that is catching up is sent unasked.",
			value: anyUint32(), verdict: notNeeded("such a reader is always sent as much as its window takes")},
		{path: "Internal/MonitorPort", def: "-1", help: "The TCP port of Cyclone's debug monitor.",
			value: anyInt32(), verdict: notNeeded("the monitor prints Cyclone's own data structures; Telemetry and Tracing/Category show Gyre's work")},
		{path: "Internal/EnableExpensiveChecks", help: "Consistency checks in debug builds of Cyclone.",
			value: listOf("whc", "rhc", "xevent", "all"), verdict: notNeeded("the checks are of Cyclone's own data structures")},
		{path: "Internal/ExtendedPacketInfo", def: "default", help: "Whether to ask the system where each datagram arrived.", value: boolean().or("default"), verdict: sockets},
		{path: "Internal/UseMulticastIfMreqn", def: "0", help: "Which system call form selects the multicast interface.", value: anyInt32(), verdict: sockets},
		{path: "Internal/ScheduleTimeRounding", def: "0 ms", help: "The grain to which timers are rounded.", value: duration(), verdict: obsolete},
		{path: "Internal/DDSI2DirectMaxThreads", def: "1", help: "A thread count inherited from OpenSplice.", value: anyUint32(), verdict: obsolete},
		{path: "Internal/ControlTopic", help: "A topic that made a process deaf or mute, for tests.", verdict: obsolete},
		{path: "Internal/ControlTopic[@Enable]", def: "false", help: "Whether the control topic exists.", value: boolean()},
		{path: "Internal/ControlTopic[@InitialReset]", def: "inf", help: "When Deaf and Mute are lifted.", value: durationOrInf()},
		{path: "Internal/ControlTopic/Deaf", def: "false", help: "Whether to start without receiving.", value: boolean()},
		{path: "Internal/ControlTopic/Mute", def: "false", help: "Whether to start without sending.", value: boolean()},
		{path: "Internal/LivelinessMonitoring", def: "false", help: "Whether Cyclone watches its threads for progress.", value: boolean(), verdict: noThreads},
		{path: "Internal/LivelinessMonitoring[@Interval]", def: "1 s", help: "The time between checks of the threads.", value: durationIn(100*time.Millisecond, time.Hour, "")},
		{path: "Internal/LivelinessMonitoring[@StackTraces]", def: "true", help: "Whether the stack of a stuck thread is logged.", value: boolean()},
		{path: "Internal/MultipleReceiveThreads", def: "default", help: "Whether each socket has a thread of its own.", value: boolean().or("default"), verdict: noThreads},
		{path: "Internal/MultipleReceiveThreads[@maxretries]", def: "4294967295", help: "How often a receive thread is woken to make it stop.", value: anyUint32()},

		{path: "Sizing", help: "Cyclone's receive memory.", verdict: notNeeded("datagrams are received into pooled buffers")},
		{path: "Sizing/ReceiveBufferSize", def: "1 MiB", help: "The size of a block of receive memory.", value: size()},
		{path: "Sizing/ReceiveBufferChunkSize", def: "128 KiB", help: "The part of a block that one message may take.", value: size()},

		{path: "Threads", help: "The scheduling of Cyclone's threads.", verdict: noThreads},
		{path: "Threads/Thread", list: true, help: "The settings of one thread."},
		{path: "Threads/Thread[@Name]", required: true, help: "Which thread is meant.", value: anyText()},
		{path: "Threads/Thread/StackSize", def: "default", help: "The size of the thread's stack.", value: size().or("default")},
		{path: "Threads/Thread/Scheduling/Class", def: "default", help: "The thread's scheduling class.", value: oneOf("realtime", "timeshare", "default")},
		{path: "Threads/Thread/Scheduling/Priority", def: "default", help: "The thread's priority.", value: anyInt32().or("default")},
		{path: "Threads/Thread/Scheduling/Affinity", help: "The processors that the thread may run on.", value: anyText()},
	}
}
