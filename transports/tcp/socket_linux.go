package tcp

const (
	receiveBufferLimit = "the sysctl net.core.rmem_max"
	sendBufferLimit    = "the sysctl net.core.wmem_max"
)
