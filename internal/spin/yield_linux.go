package spin

import "golang.org/x/sys/unix"

// yield offers the core to another thread, which may be the one with the answer.
func yield() { _, _ = unix.RawSyscallNoError(unix.SYS_SCHED_YIELD, 0, 0, 0) }
