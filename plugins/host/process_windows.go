package host

import (
	"os"
	"os/exec"
	"syscall"
)

// ownGroup keeps Ctrl+C from the plugin, which must outlast the host's goodbyes.
func ownGroup(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{CreationFlags: syscall.CREATE_NEW_PROCESS_GROUP}
}

// killGroup reaches only the plugin itself.
func killGroup(leader *os.Process) {
	_ = leader.Kill() // it fails only if the process has ended
}
