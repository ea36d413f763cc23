package demo

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/gyredds/gyre/rtps"
)

// A stage is where the children of one demo run.
type stage struct {
	dir    string
	domain rtps.DomainID
	stderr io.Writer
}

// perform runs both children until the publisher is done or either fails.
func (s stage) perform(ctx context.Context) (tally, error) {
	limited, cancel := context.WithTimeout(ctx, timeLimit)
	defer cancel()
	ctx, endBoth := context.WithCancel(limited)
	defer endBoth()

	var published, subscribed tally
	subscriberErr := make(chan error)
	go func() {
		err := s.run(ctx, Subscriber, &subscribed)
		endBoth()
		subscriberErr <- err
	}()
	err := s.run(ctx, Publisher, &published)
	endBoth()
	err = errors.Join(err, <-subscriberErr)
	if limited.Err() != nil {
		fmt.Fprintf(s.stderr, "Gave up after %v.\n", timeLimit)
	}

	published.Received, published.InOrder = subscribed.Received, subscribed.InOrder
	return published, err
}

// run runs one child and reads its report. The child stops when its standard
// input closes, which it also does if this process is killed.
func (s stage) run(ctx context.Context, role Role, report *tally) error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	cmd := exec.CommandContext(ctx, self, "demo", "--role", string(role), "--config", configFile, "--domain", fmt.Sprint(s.domain))
	cmd.Dir = s.dir
	// The user's OpenTelemetry settings could send the spans elsewhere, or drop them.
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "OTEL_") })
	cmd.Env = append(cmd.Env, "GYRE_DEMO_ROLE="+string(role), "GYRE_DEMO_ID="+filepath.Base(s.dir))
	var stdout bytes.Buffer
	cmd.Stdout, cmd.Stderr = &stdout, s.stderr
	lifeline, err := cmd.StdinPipe()
	if err != nil {
		return err
	}
	cmd.Cancel, cmd.WaitDelay = lifeline.Close, 4*time.Second

	// Run reports the end of ctx even if the child then stopped as it should.
	if err := cmd.Run(); cmd.ProcessState == nil || !cmd.ProcessState.Success() {
		return fmt.Errorf("the %s failed: %w", role, err)
	}
	if err := json.Unmarshal(stdout.Bytes(), report); err != nil {
		return fmt.Errorf("the report of the %s: %w", role, err)
	}
	return nil
}
