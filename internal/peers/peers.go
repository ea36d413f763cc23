// Package peers builds small programs on other vendors' DDS libraries, and lets
// tests drive them on the hosts of a testbed.
//
// A puppet reads one command a line. It answers each, in order and once it is
// complete, with a line of "done" and the result, or "failed" and the reason. At
// the end of its input it says goodbye and exits.
//
//	participant                  create one, to own the endpoints that follow
//	writer|reader TOPIC QOS...   create the next endpoint E, from 0; gives its GUID
//	matches E COUNT              wait until it has exactly that many
//	write E KEY FIRST END SIZE   write the samples numbered from FIRST up to END
//	dispose|unregister E KEY
//	acknowledged E               wait until all that was written is
//	take E                       wait for a sample; gives STATE KEY NUMBER SIZE
//	close E
//
// QOS is the numbers NAMED RELIABLE DURABLE DEPTH DURABLE_DEPTH BLOCKING_MS, as in
// [QoS]. The types are in testdata/message.idl. Byte i of the body of sample n is
// n + i/61.
package peers

import (
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/gyredds/gyre/internal/testbed"
)

// A Product is an implementation of DDS that has a puppet.
type Product struct {
	Name string
	// Command returns how to start the puppet. It skips the test if the product
	// is not installed.
	Command func(testing.TB, Config) *exec.Cmd
	// Shapes is like Command, for a program with those flags of examples/shapes
	// that the product supports.
	Shapes func(t testing.TB, args ...string) *exec.Cmd
}

// The other vendors' products.
var (
	Cyclone = &Product{"Cyclone", cyclonePuppetCommand, cycloneShapesCommand}
	FastDDS = &Product{"FastDDS", fastDDSPuppetCommand, fastDDSShapesCommand}
)

var (
	cyclonePuppet = &program{toolchain: cycloneToolchain, idl: "message.idl", source: "cyclone/puppet.c"}
	fastDDSPuppet = &program{toolchain: fastDDSToolchain, idl: "message.idl", source: "fastdds/puppet.cpp"}
	cycloneShapes = &program{toolchain: cycloneToolchain, idl: "shape.idl", source: "cyclone/shapes.c", headers: []string{"shapes.h"}}
	fastDDSShapes = &program{toolchain: fastDDSToolchain, idl: "shape.idl", source: "fastdds/shapes.cpp", headers: []string{"shapes.h"}}
)

func cyclonePuppetCommand(t testing.TB, config Config) *exec.Cmd {
	t.Helper()
	cmd := testbed.Command(cyclonePuppet.path(t))
	cmd.Env = append(cmd.Env, "CYCLONEDDS_URI="+config.CycloneXML())
	return cmd
}

func cycloneShapesCommand(t testing.TB, args ...string) *exec.Cmd {
	t.Helper()
	return testbed.Command(cycloneShapes.path(t), args...)
}

func fastDDSPuppetCommand(t testing.TB, config Config) *exec.Cmd {
	t.Helper()
	cmd := fastDDSCommand(t, fastDDSPuppet, strconv.Itoa(config.Domain))
	profile := filepath.Join(t.TempDir(), "profile.xml")
	if err := os.WriteFile(profile, []byte(config.fastDDSProfile()), 0o600); err != nil {
		t.Fatal(err)
	}
	cmd.Env = append(cmd.Env, "FASTRTPS_DEFAULT_PROFILES_FILE="+profile)
	return cmd
}

func fastDDSShapesCommand(t testing.TB, args ...string) *exec.Cmd {
	t.Helper()
	return fastDDSCommand(t, fastDDSShapes, args...)
}

func fastDDSCommand(t testing.TB, p *program, args ...string) *exec.Cmd {
	t.Helper()
	cmd := testbed.Command(p.path(t), args...)
	// Shared memory would reach past the network namespace.
	testbed.Substitute(t, cmd, "/dev/shm", t.TempDir())
	return cmd
}
