// Package host launches plugins, and presents each as the interface it serves.
//
// It trusts a plugin with nothing but its job: every call has a deadline, all
// that the plugin sends is checked, and its process never outlives the host's.
package host

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	sdktrace "go.opentelemetry.io/otel/sdk/trace"

	pluginv1 "github.com/gyredds/gyre/schema/plugin/v1"
)

// A Plugin is one element of Plugins in the configuration.
type Plugin struct {
	Name string
	// Command is a path, or a file name to look for in GYRE_PLUGIN_PATH, beside
	// the running program, then on PATH. It defaults to gyre-transport-NAME,
	// gyre-discovery-NAME or gyre-qos-NAME.
	Command string
	Params  map[string]string

	// SHA256, unless it is zero, is the checksum that the program must have at
	// each launch.
	SHA256 [sha256.Size]byte
	// HealthTimeout is how long the plugin may leave a health check unanswered
	// before it is restarted. 0 is two seconds.
	HealthTimeout time.Duration
	// NoRings keeps a transport's datagrams on gRPC.
	NoRings bool

	Observer Observer
}

// An Observer is told what becomes of a plugin once it is open. Any of its
// functions may be nil, and none may block. Its errors name the plugin.
type Observer struct {
	// Failed says that the plugin has stopped serving, and is to be restarted.
	Failed func(cause error)
	// Restarted ends each attempt at that, which has failed if err is not nil.
	Restarted func(start time.Time, err error)
	// Span takes a span that the plugin has finished. If it is nil, the plugin
	// records none.
	Span func(span sdktrace.ReadOnlySpan)
}

// locate returns the absolute path of the plugin's program.
func (p Plugin) locate() (string, error) {
	const prefix = "gyre-transport-"
	command := p.Command
	if command == "" {
		if command = prefix + p.Name; p.Name == "" || filepath.Base(command) != command {
			return "", fmt.Errorf("without a Command, the Name must complete the file name %sNAME", prefix)
		}
	}
	if filepath.Base(command) != command {
		return executable(command)
	}

	folders := searchPath()
	for _, folder := range folders {
		path := filepath.Join(folder, command)
		// A file that is there but faulty is reported, not passed over for another.
		if found, err := executable(path); err == nil || exists(path) {
			return found, err
		}
	}
	return "", fmt.Errorf("%s: %w in GYRE_PLUGIN_PATH, beside this program or on PATH; searched %s",
		command, os.ErrNotExist, strings.Join(folders, ", "))
}

func searchPath() []string {
	folders := slices.DeleteFunc(filepath.SplitList(os.Getenv("GYRE_PLUGIN_PATH")), func(f string) bool { return f == "" })
	if self, err := os.Executable(); err == nil {
		folders = append(folders, filepath.Dir(self))
	}
	for _, folder := range filepath.SplitList(os.Getenv("PATH")) {
		if filepath.IsAbs(folder) && !slices.Contains(folders, folder) { // as in os/exec, never the working directory
			folders = append(folders, folder)
		}
	}
	return folders
}

func executable(path string) (string, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return "", err
	}
	if found, err := exec.LookPath(path); err == nil {
		return found, nil
	}
	info, err := os.Stat(path)
	if err != nil {
		return "", err
	}
	return "", fmt.Errorf("%s is not executable: its mode is %s", path, info.Mode())
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// checkParams refuses a Param that the plugin has not declared.
func checkParams(params map[string]string, declared []*pluginv1.Param) error {
	var known []string
	for _, param := range declared {
		known = append(known, param.GetName())
	}
	for _, name := range slices.Sorted(maps.Keys(params)) {
		switch {
		case len(known) == 0:
			return fmt.Errorf("unknown Param %q: the plugin takes none", name)
		case !slices.Contains(known, name):
			return fmt.Errorf("unknown Param %q: the plugin takes %.1000s", name, strings.Join(known, ", "))
		}
	}
	return nil
}
