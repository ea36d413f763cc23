// Package realnet has only tests. They run Gyre on real sockets, in processes on
// private hosts, against itself, Cyclone DDS and Fast DDS.
//
// Timing and exact traffic are held by the simulated scenarios of package dds.
// These tests hold outcomes, so that a busy machine cannot fail them.
package realnet
