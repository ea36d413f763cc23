package main

import (
	"testing"

	"github.com/gyredds/gyre/examples/internal/exampletest"
)

func TestMain(m *testing.M) { exampletest.Main(m, main) }

func TestEachClientGetsItsOwnReplies(t *testing.T) {
	domain := exampletest.NewDomain(t)
	early := domain.Start("ask", "before", "the", "server")
	domain.Start("serve")
	domain.Start("serve")
	late := domain.Start("ask", "hello", "world")

	early.Exits(0, "BEFORE", "THE", "SERVER")
	late.Exits(0, "HELLO", "WORLD")
}
