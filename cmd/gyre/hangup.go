package main

import (
	"cmp"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/gyredds/gyre/runtime/dds"
)

// hangups are SIGHUPs. One asks for a reload, unless it means what its name says.
type hangups struct {
	signals chan os.Signal
	// attended says that the process has a terminal, and was not told by nohup to outlive it.
	attended bool
}

func catchHangups() hangups {
	h := hangups{make(chan os.Signal, 1), hasTerminal() && !signal.Ignored(syscall.SIGHUP)}
	signal.Notify(h.signals, syscall.SIGHUP)
	return h
}

func hasTerminal() bool {
	terminal, err := os.Open("/dev/tty")
	return err == nil && terminal.Close() == nil
}

func (h hangups) serve(cmd *cobra.Command, rt *dds.Runtime) {
	for range h.signals {
		if h.attended && !hasTerminal() {
			// Left running, a publisher would flood the network with nobody to stop it.
			if self, err := os.FindProcess(os.Getpid()); err == nil {
				_ = self.Signal(syscall.SIGTERM) // a process may always signal itself
			}
			return
		}
		reload(cmd, rt)
	}
}

func reload(cmd *cobra.Command, rt *dds.Runtime) {
	reloaded, err := rt.Reload()
	if err != nil {
		cmd.PrintErrf("%v\nThe configuration is not reloaded, and stays as it was.\n", err)
		return
	}
	text := "The configuration is reloaded. Changed: " + cmp.Or(strings.Join(reloaded.Applied, ", "), "nothing") + "."
	if len(reloaded.NeedRestart) > 0 {
		text += " Waiting for a restart: " + strings.Join(reloaded.NeedRestart, ", ") + "."
	}
	cmd.PrintErrln(text)
}
