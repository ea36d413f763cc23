// Package host launches plugins, and presents each as the interface it serves.
//
// It trusts a plugin with nothing but its job: every call has a deadline, all
// that the plugin sends is checked, and its process never outlives the host's.
package host

import (
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	pluginv1 "github.com/gyredds/gyre/schema/plugin/v1"
)

// A Plugin is one element of Plugins in the configuration.
type Plugin struct {
	Name string
	// Command is a path, or a file name to look for in GYRE_PLUGIN_PATH, beside
	// the running program, then on PATH. For a transport it defaults to
	// gyre-transport-NAME.
	Command string
	Params  map[string]string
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
