package plugintest

import (
	"context"
	"errors"
	"slices"
	"testing"

	"github.com/gyredds/gyre/transports"
)

var commonFlaws = []flaw{
	{"repeats a Param", "declares its Params", `"Mode" is empty or repeated`},
	{"gives no help", "declares its Params", "has no Help"},
	{"declares another Param", "declares its Params", `Param "Mode" is not among the declared ["Other"]`},
	{"needs a Param", "opens and closes", "give the check the Params"},
	{"waits in Open", "opens and closes", "Open did not return within 20s"},
	{"hangs in Close", "opens and closes", "Close did not return"},
	{"closes only once", "opens and closes", "Close failed: closed already"},
	{"takes anything", "names a wrong Param", "took the wrong value of Mode"},
	{"refuses namelessly", "names a wrong Param", "with the Name Mode"},
	{"panics unless open", "closes before Open", "Close panicked"},
}

var fakeOptions = Options{Params: map[string]string{"Mode": "right"}, WrongParams: map[string]string{"Mode": "wrong"}}

// A fake is what the fakes of each kind share.
type fake struct {
	flaw           string
	test           context.Context
	opened, closed bool
}

func (f *fake) hangIf(flaw string) {
	if f.flaw == flaw {
		<-f.test.Done()
	}
}

func (f *fake) Params() []transports.Param {
	switch mode := (transports.Param{Name: "Mode", Help: "right"}); f.flaw {
	case "repeats a Param":
		return []transports.Param{mode, mode}
	case "gives no help":
		return []transports.Param{{Name: "Mode"}}
	case "declares another Param":
		return []transports.Param{{Name: "Other", Help: "other"}}
	default:
		return []transports.Param{mode}
	}
}

func (f *fake) open(params map[string]string) error {
	f.opened = true
	f.hangIf("waits in Open")
	switch wrong := params["Mode"] == "wrong"; {
	case wrong && f.flaw == "refuses namelessly":
		return errors.New("no")
	case wrong && f.flaw != "takes anything", f.flaw == "needs a Param":
		return &transports.ParamError{Name: "Mode", Err: errors.New("no")}
	}
	return nil
}

func (f *fake) Close() error {
	f.hangIf("hangs in Close")
	if f.flaw == "panics unless open" && !f.opened {
		panic("nil")
	}
	if f.flaw == "closes only once" {
		if f.closed {
			return errors.New("closed already")
		}
		f.closed = true
	}
	return nil
}

func TestAFailureSparesTheChecksThatNeedIt(t *testing.T) {
	results := slices.Collect(fakePolicies(t, "needs a Param").Run(t.Context()))
	if got, want := results[len(results)-1].Skipped, `it needs "opens and closes"`; got != want {
		t.Errorf("got %v", results)
	}
}

func TestACancelledRunEndsWithAnError(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if results := slices.Collect(fakePolicies(t, "").Run(ctx)); len(results) != 1 || !errors.Is(results[0].Err, context.Canceled) {
		t.Errorf("got %v", results)
	}
}
