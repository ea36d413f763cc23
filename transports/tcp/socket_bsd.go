//go:build unix && !linux

package tcp

const (
	receiveBufferLimit = "the sysctl kern.ipc.maxsockbuf"
	sendBufferLimit    = receiveBufferLimit
)
