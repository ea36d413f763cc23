package ring

import "os"

// Memory is shared with another process. It has no name in any file system, so
// it is gone when both are, however they end. Neither can change its size.
type Memory struct {
	Bytes []byte
	// file is open while the memory can be attached.
	file *os.File
}

// An Offer lets a process with the same rights attach [Memory].
type Offer struct {
	// Path is /proc/PID/fd/N.
	Path string
	// Name is random. It shows that Path leads to this memory, which it need not
	// in another PID namespace.
	Name string
}

// Withdraw ends the offer, so that no further process can attach the memory.
func (m *Memory) Withdraw() {
	if m.file != nil {
		_ = m.file.Close() // nothing is buffered
		m.file = nil
	}
}

// Close frees the memory. Touching Bytes after that would crash the process.
func (m *Memory) Close() {
	m.Withdraw()
	unmap(m.Bytes)
	m.Bytes = nil
}
