package xmlconfig

import "time"

// Telemetry says where spans and metrics go, and how many spans there are.
type Telemetry struct {
	Endpoint    string  // the URL of an OTLP collector
	File        string  // takes spans as OTLP JSON, a batch a line
	SampleRatio float64 // from 0 to 1; 0.001 unless set
	ServiceName string  // empty unless set

	SampleRatioIsSet bool
	// TroubleRate is how many traces of each kind of trouble are made in a second.
	TroubleRate int
	FileMaxSize int // 0 for no limit
	Prometheus  ListenRange
}

// A ListenRange is an address to listen on, at the first free port of a range. The
// zero ListenRange is none.
type ListenRange struct {
	Host                string // empty for every interface
	FirstPort, LastPort uint16
}

// Collector says how to talk to a collector.
type Collector struct {
	GRPC                bool
	NoTraces, NoMetrics bool
	// Interval, between exports of metrics, is 0 unless set.
	Interval time.Duration
	Headers  map[string]string
	// These name PEM files.
	CA, Certificate, Key string
}
