package testbed

import "os/exec"

// Substitute makes cmd, and no other process, find the file or folder
// replacement at path.
func Substitute(t TB, cmd *exec.Cmd, path, replacement string) {
	t.Helper()
	unshare, mount := Tool(t, "unshare", "util-linux"), Tool(t, "mount", "mount")
	const script = `"$0" --bind "$1" "$2" && shift 2 && exec "$@"`
	wrapper := []string{unshare, "--mount", "sh", "-c", script, mount, replacement, path, cmd.Path}
	cmd.Path, cmd.Args = unshare, append(wrapper, cmd.Args[1:]...)
}
