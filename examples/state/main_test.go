package main

import (
	"fmt"
	"testing"

	"github.com/gyredds/gyre/examples/internal/exampletest"
)

func TestMain(m *testing.M) { exampletest.Main(m, main) }

func TestLateJoinersGetThePresentState(t *testing.T) {
	domain := exampletest.NewDomain(t)
	keeper := domain.Start("keep")
	enter := func(line, answer string) {
		t.Helper()
		if _, err := fmt.Fprintln(keeper.Stdin, line); err != nil {
			t.Fatal(err)
		}
		keeper.Prints(answer)
	}

	for _, line := range []string{"inlet 10", "drain 100", "bypass 5", "inlet 40"} {
		enter(line, "ok")
	}
	domain.Start("show").Exits(0, "drain is 100 % open", "bypass is 5 % open", "inlet is 40 % open")

	enter("drain", "ok")
	enter("inlet wide", `"inlet wide" is not a name, with or without a percentage`)
	domain.Start("show").Exits(0, "bypass is 5 % open", "inlet is 40 % open")

	if err := keeper.Stdin.Close(); err != nil {
		t.Fatal(err)
	}
	keeper.Exits(0)
}
