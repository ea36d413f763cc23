package host

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
)

// A Program is a file that is named like a plugin.
type Program struct {
	Kind Kind
	Name string // as in the configuration
	Path string
	// Shadowed says that an earlier one of the same kind and name is used instead.
	Shadowed bool
}

// Installed lists the programs that a [Plugin] without a Command can name, in the
// order of the search. It runs none of them, and lists those that cannot be run
// too, as they are not passed over.
func Installed() []Program {
	var programs []Program
	var searched []os.FileInfo
	for _, folder := range searchPath() {
		folder, err := filepath.Abs(folder)
		info, statErr := os.Stat(folder)
		if err != nil || statErr != nil || slices.ContainsFunc(searched, func(i os.FileInfo) bool { return os.SameFile(i, info) }) {
			continue
		}
		searched = append(searched, info)
		entries, _ := os.ReadDir(folder) // what cannot be read has nothing to list
		for _, entry := range entries {
			if p, ok := programAt(filepath.Join(folder, entry.Name())); ok {
				p.Shadowed = slices.ContainsFunc(programs, func(q Program) bool { return q.Kind == p.Kind && q.Name == p.Name })
				programs = append(programs, p)
			}
		}
	}
	return programs
}

func programAt(path string) (Program, bool) {
	file := filepath.Base(path)
	if runtime.GOOS == "windows" {
		file = strings.TrimSuffix(file, filepath.Ext(file))
	}
	for _, kind := range []Kind{KindTransport, KindDiscovery, KindPolicy} {
		if name, ok := strings.CutPrefix(file, kind.prefix()); ok && name != "" && exists(path) {
			return Program{Kind: kind, Name: name, Path: path}, true
		}
	}
	return Program{}, false
}

// locate returns the absolute path of the plugin's program.
func (p Plugin) locate(kind Kind) (string, error) {
	prefix := kind.prefix()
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
