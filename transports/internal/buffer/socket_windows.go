package buffer

import "syscall"

type socket = syscall.Handle
