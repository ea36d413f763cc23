package main

import (
	"testing"

	"github.com/gyredds/gyre/examples/internal/exampletest"
)

func TestMain(m *testing.M) { exampletest.Main(m, main) }

func TestGreetingsCrossFromProcessToProcess(t *testing.T) {
	domain := exampletest.NewDomain(t)
	sub, pub := domain.Start("sub"), domain.Start("pub")
	pub.Exits(0, "waiting for a subscriber", "sent hello", "sent bonjour", "sent hallo")
	sub.Exits(0, "waiting for a publisher", "Ada says hello", "Ada says bonjour", "Ada says hallo", "Ada has left")
}

func TestAnUnknownRoleGetsTheUsage(t *testing.T) {
	exampletest.NewDomain(t).Start("shout").Exits(2, "usage: hello pub|sub")
}
