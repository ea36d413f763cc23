package main

import (
	"fmt"
	"os"

	"github.com/gyredds/gyre/rtps/qos"
)

// configSources returns the user's configuration, and then what the flags override.
func (o *options) configSources() []string {
	sources := []string{os.Getenv("CYCLONEDDS_URI"), os.Getenv("GYRE_URI")}
	set := func(format string, value any) {
		sources = append(sources, "<CycloneDDS><Domain>"+fmt.Sprintf(format, value)+"</Domain></CycloneDDS>")
	}
	if o.announcementPeriod > 0 {
		set("<Discovery><SPDPInterval>%dms</SPDPInterval></Discovery>", o.announcementPeriod)
	}
	if o.fragmentSize > 0 {
		set("<General><FragmentSize>%dB</FragmentSize></General>", o.fragmentSize)
	}
	if o.verbosity != "" {
		set("<Tracing><Verbosity>%s</Verbosity></Tracing>", o.verbosity)
	}
	return sources
}

// groupPolicies returns those of the publisher or the subscriber.
func (o *options) groupPolicies() []qos.Policy {
	var access []qos.Access
	if o.coherent {
		access = append(access, qos.Coherent)
	}
	if o.ordered {
		access = append(access, qos.Ordered)
	}
	policies := []qos.Policy{qos.Presentation(o.scope, access...)}
	if o.partition != "" {
		policies = append(policies, qos.Partition(o.partition))
	}
	return policies
}

func (o *options) endpointPolicies() []qos.Policy {
	history := qos.KeepAll()
	if o.depth > 0 {
		history = qos.KeepLast(o.depth)
	}
	policies := []qos.Policy{o.reliability, o.durability, o.representation, history}
	if o.deadline > 0 {
		policies = append(policies, qos.Deadline(milliseconds(o.deadline)))
	}
	if o.strength != sharedOwnership {
		policies = append(policies, qos.ExclusiveOwnership())
	}
	return policies
}

func (o *options) writerPolicies() []qos.Policy {
	// A write that gave up on a slow reader would leave a hole in the sizes.
	policies := append(o.endpointPolicies(), qos.MaxBlockingTime(qos.Infinite))
	if o.strength != sharedOwnership {
		policies = append(policies, qos.OwnershipStrength(int32(o.strength)))
	}
	if o.lifespan > 0 {
		policies = append(policies, qos.Lifespan(milliseconds(o.lifespan)))
	}
	if o.finalState == unregistered {
		policies = append(policies, qos.AutoDispose(qos.DisposeNever))
	}
	return policies
}

func (o *options) readerPolicies() []qos.Policy {
	return append(o.endpointPolicies(), qos.TimeBasedFilter(milliseconds(o.separation)))
}
