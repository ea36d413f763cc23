package rules

import (
	"time"

	"cel.dev/cel-go/cel"

	"github.com/gyredds/gyre/plugins/policy"
)

// CEL names a Go type after its package.
var (
	endpointType = cel.ObjectType("rules.endpointView")
	qosType      = cel.ObjectType("rules.qosView")
)

// An endpointView is a writer or reader as expressions see it.
type endpointView struct {
	TypeName string            `cel:"type_name"`
	IsLocal  bool              `cel:"is_local"`
	Labels   map[string]string `cel:"labels"`
	QoS      qosView           `cel:"qos"`
}

// A qosView has a field for each of the [keys].
type qosView struct {
	Reliability           string        `cel:"reliability"`
	MaxBlockingTime       time.Duration `cel:"max_blocking_time"`
	Durability            string        `cel:"durability"`
	History               string        `cel:"history"`
	Depth                 int           `cel:"depth"`
	MaxSamples            int           `cel:"max_samples"`
	MaxInstances          int           `cel:"max_instances"`
	MaxSamplesPerInstance int           `cel:"max_samples_per_instance"`
	Deadline              time.Duration `cel:"deadline"`
	Lifespan              time.Duration `cel:"lifespan"`
	LatencyBudget         time.Duration `cel:"latency_budget"`
	TimeBasedFilter       time.Duration `cel:"time_based_filter"`
	Liveliness            string        `cel:"liveliness"`
	LivelinessLease       time.Duration `cel:"liveliness_lease"`
	Ownership             string        `cel:"ownership"`
	OwnershipStrength     int32         `cel:"ownership_strength"`
	DestinationOrder      string        `cel:"destination_order"`
	Partitions            []string      `cel:"partitions"`
	TransportPriority     int32         `cel:"transport_priority"`
	Batched               bool          `cel:"batched"`
}

func viewOf(e *policy.Endpoint) endpointView {
	s, history := &e.QoS, keepLast
	if s.History.KeepAll {
		history = keepAll
	}
	return endpointView{e.Type, e.IsLocal, e.Labels, qosView{
		Reliability:           s.Reliability.String(),
		MaxBlockingTime:       s.MaxBlockingTime,
		Durability:            s.Durability.String(),
		History:               history,
		Depth:                 s.History.Depth,
		MaxSamples:            s.MaxSamples,
		MaxInstances:          s.MaxInstances,
		MaxSamplesPerInstance: s.MaxSamplesPerInstance,
		Deadline:              s.Deadline,
		Lifespan:              s.Lifespan,
		LatencyBudget:         s.LatencyBudget,
		TimeBasedFilter:       s.TimeBasedFilter,
		Liveliness:            s.Liveliness.String(),
		LivelinessLease:       s.LivelinessLease,
		Ownership:             s.Ownership.String(),
		OwnershipStrength:     s.OwnershipStrength,
		DestinationOrder:      s.DestinationOrder.String(),
		Partitions:            s.Partitions,
		TransportPriority:     s.TransportPriority,
		Batched:               s.Batched,
	}}
}

// endpointDeclarations are for the expressions about one new endpoint.
func endpointDeclarations() []cel.EnvOption {
	return []cel.EnvOption{
		cel.Variable("type_name", cel.StringType),
		cel.Variable("is_writer", cel.BoolType),
		cel.Variable("labels", labelsType),
		cel.Variable("qos", qosType),
	}
}

func endpointVariables(e *policy.Endpoint) map[string]any {
	return map[string]any{"topic": e.Topic, "type_name": e.Type, "is_writer": e.IsWriter, "labels": e.Labels, "qos": viewOf(e).QoS}
}
