//go:build unix

package nodejs_test

import (
	"context"
	"crypto/rand"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/gyredds/gyre/internal/testbed"
	"github.com/gyredds/gyre/rtps/qos"
	"github.com/gyredds/gyre/runtime/dds"
)

func TestContract(t *testing.T) {
	testbed.Tool(t, "node", "nodejs")
	must(os.ReadDir("."))(t) // so that go test notes a change of the scripts
	check := testbed.Command(testbed.Binary(t, "gyre"), "plugin", "check", "gyre-qos-every", "--param", "N=3", "--wrong-param", "N=0")
	if out, err := check.CombinedOutput(); err != nil || !strings.Contains(string(out), "ok    gives each sample a valid verdict") {
		t.Errorf("%v\n%s", err, out)
	}
}

type count struct {
	N int32 `dds:"n"`
}

func TestItThinsOutAStream(t *testing.T) {
	testbed.Tool(t, "node", "nodejs")
	t.Chdir("../..")
	ctx, cancel := context.WithTimeout(t.Context(), testbed.Patience)
	defer cancel()
	apart := "<Discovery><Tag>" + rand.Text() + "</Tag></Discovery>"
	rt := must(dds.Open(ctx, dds.WithConfig("examples/loopback.xml", "examples/nodejs/every.xml", apart)))(t)
	defer rt.Close()
	topic := must(dds.NewTopic[count](must(rt.NewParticipant())(t), "counts", qos.Reliable(), qos.KeepAll()))(t)
	reader, writer := must(topic.NewReader())(t), must(topic.NewWriter())(t)
	if err := writer.WaitForReaders(ctx, 1); err != nil {
		t.Fatal(err)
	}
	for n := range int32(7) {
		if err := writer.Write(ctx, count{n}); err != nil {
			t.Fatal(err)
		}
	}

	var got []int32
	for sample, err := range reader.Samples(ctx) {
		if got = append(got, must(sample, err)(t).Data.N); len(got) == 4 {
			break
		}
	}
	if want := []int32{0, 2, 4, 6}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}
