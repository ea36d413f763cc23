// Package pluginv1 is version 1 of the contract between Gyre and its plugins,
// generated from the .proto files beside it. Fields and calls may be added to a
// version, but none is changed or removed.
//
// A plugin written in Go needs only package plugins.
package pluginv1
