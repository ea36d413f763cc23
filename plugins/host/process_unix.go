//go:build unix

package host

import (
	"os"
	"os/exec"
	"syscall"
)

// ownGroup keeps the terminal's signals from the plugin, which must outlast the
// host's goodbyes, and lets killGroup reach what the plugin has started.
func ownGroup(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
}

// Either call fails only if there is nothing left to kill.
func killGroup(leader *os.Process) {
	_ = syscall.Kill(-leader.Pid, syscall.SIGKILL)
	_ = leader.Kill() // it may have left its group
}
