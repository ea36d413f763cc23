package spin

import "golang.org/x/sys/unix"

// Yield offers the core to another thread, which may be the one with the answer.
func Yield() { _, _ = unix.RawSyscallNoError(unix.SYS_SCHED_YIELD, 0, 0, 0) }
