// Package observe tests what an operator sees of Gyre: real processes on
// private hosts, watched through a real Jaeger, Collector and Prometheus.
package observe
