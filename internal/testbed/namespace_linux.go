package testbed

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"syscall"

	"golang.org/x/sys/unix"
)

// Elevate lets a user other than root make hosts. Call it first in TestMain or
// main: it runs the program again as the root of a user namespace, and exits
// with its status. It returns at once for root, and where the system forbids
// user namespaces.
func Elevate() {
	if os.Geteuid() == 0 {
		return
	}
	self, err := os.Executable()
	if err != nil {
		return
	}
	// Some systems grant the namespace but no rights within it.
	if asNamespaceRoot(exec.Command("unshare", "--net", "true")).Run() != nil {
		return
	}

	cmd := asNamespaceRoot(exec.Command(self, os.Args[1:]...))
	cmd.Stdin, cmd.Stdout, cmd.Stderr = os.Stdin, os.Stdout, os.Stderr
	runtime.LockOSThread() // Pdeathsig follows the thread that forked.
	if err := cmd.Run(); cmd.ProcessState == nil {
		fmt.Fprintln(os.Stderr, "testbed: enter a user namespace:", err)
	}
	os.Exit(cmd.ProcessState.ExitCode())
}

func asNamespaceRoot(cmd *exec.Cmd) *exec.Cmd {
	cmd.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags:  syscall.CLONE_NEWUSER,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}},
		Pdeathsig:   syscall.SIGKILL,
	}
	return cmd
}

// newNamespace returns the only reference to a new network namespace.
func newNamespace() (namespace *os.File, err error) {
	onDisposableThread(func() {
		if err = os.NewSyscallError("unshare", unix.Unshare(unix.CLONE_NEWNET)); err == nil {
			namespace, err = os.Open("/proc/thread-self/ns/net")
		}
	})
	return namespace, err
}

func inNamespace(namespace *os.File, f func() error) error {
	err := errors.New("the function ended its goroutine")
	onDisposableThread(func() {
		if setErr := unix.Setns(int(namespace.Fd()), unix.CLONE_NEWNET); setErr != nil {
			err = os.NewSyscallError("setns", setErr)
			return
		}
		err = f()
	})
	return err
}

// onDisposableThread runs f on a thread that ends with it. The root of a user
// namespace has no right to move a thread back to the machine's network.
func onDisposableThread(f func()) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		runtime.LockOSThread()
		if unix.Gettid() != unix.Getpid() {
			f()
			return
		}
		// The main thread cannot end, and /proc/self shows its namespace.
		// Holding it here sends f to another.
		defer runtime.UnlockOSThread()
		onDisposableThread(f)
	}()
	<-done
}

// joinProcessGroup makes cmd start in the group of leader, or lead a new one if
// leader is 0.
func joinProcessGroup(cmd *exec.Cmd, leader int) {
	if cmd.SysProcAttr == nil {
		cmd.SysProcAttr = new(syscall.SysProcAttr)
	}
	cmd.SysProcAttr.Setpgid, cmd.SysProcAttr.Pgid = true, leader
}
