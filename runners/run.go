package runners

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/runtime/harness"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/util/hooks"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/options/jobopts"
	"github.com/golang/glog"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/words"
)

// Run runs the pipeline. When ctx ends it stops a local job, and cancels a remote one.
// A nil error does not mean that the job did its work: one that was cancelled elsewhere gives nil too.
// After an [ErrMayBeRunning], leave the job's input and output open.
func (r *Runner) Run(ctx context.Context, p *beam.Pipeline) error {
	if r.Local || jobopts.IsLoopback() {
		// The hook would send this process's logs to the runner from then on.
		hooks.DisableHook(harness.DefaultRemoteLoggingHook)
	}
	if r.name == prism {
		// A bundle that holds timers must not be split.
		*jobopts.Experiments = strings.TrimPrefix(*jobopts.Experiments+",prism_disable_sdf_split", ",")
	}
	fmt.Fprint(os.Stderr, r.advice)
	watch.start(!r.Local, r.DryRun)
	if r.Local {
		return r.runLocally(ctx, p)
	}
	return r.runRemotely(ctx, p)
}

// start hands the pipeline to Beam, which does not always return when ctx ends.
func (r *Runner) start(ctx context.Context, p *beam.Pipeline) <-chan error {
	returned := make(chan error, 1)
	go func() {
		_, err := beam.Run(ctx, r.name, p)
		returned <- err
	}()
	return returned
}

func (r *Runner) runLocally(ctx context.Context, p *beam.Pipeline) error {
	if !r.Direct {
		restore, err := useScratchDir()
		if err != nil {
			return err
		}
		defer restore()
	}
	returned := r.start(ctx, p)
	select {
	case err := <-returned:
		if ctx.Err() == nil {
			return r.explain(err, "")
		}
	case <-ctx.Done():
		select {
		case err := <-returned:
			glog.V(1).Info(err)
		case <-time.After(time.Second):
		}
	}
	return ctx.Err()
}

// useScratchDir gives Beam a temporary folder of its own, since it leaves a file there for each job on Prism.
func useScratchDir() (restore func(), err error) {
	dir, err := os.MkdirTemp("", "allpairs-beam-")
	if err != nil {
		return nil, fmt.Errorf("the runner cannot write in the temporary folder %s; name another with TMPDIR", os.TempDir())
	}
	earlier := os.Getenv("TMPDIR")
	return func() {
		_ = os.Setenv("TMPDIR", earlier) // Empty means the same as unset.
		_ = os.RemoveAll(dir)
	}, os.Setenv("TMPDIR", dir)
}

// explain replaces a runner's report of a failure, and what else it said, with the error that a DoFn left there.
func (r *Runner) explain(err error, messages string) error {
	if err == nil {
		return nil
	}
	glog.V(1).Info(err, messages)
	report := err.Error() + "\n" + watch.seen().failure + messages
	if cause := fault.Find(report); cause != nil {
		return cause
	}
	if strings.Contains(report, "connecting to job service") {
		return fmt.Errorf("no job server answers at %s; start one, or check --endpoint", *jobopts.Endpoint)
	}
	if r.name == dataflow && watch.seen().id == "" && strings.Contains(report, "Error 403") {
		return fmt.Errorf("the job could not be submitted (%s); give this account the role Dataflow Admin, which staging needs too, and Service Account User on the workers' account", gist(err))
	}
	if strings.Contains(report, "CANCELLED: client cancelled") {
		return fault.ErrWorkerEnded
	}
	if strings.Contains(report, "exceeds the maximum size of a sort buffer") {
		return errors.New("a key's values did not fit in Flink's sort buffer; put `taskmanager.runtime.large-record-handler: true` in the job server's --flink-conf-dir")
	}
	return fmt.Errorf("the job failed on the %s runner: %s; --v=1 shows the runner's log", r.name, gist(err))
}

// gist returns the line of an error that tells most. Beam puts the cause last, but a panic puts it before its stack.
func gist(err error) string {
	lines := strings.Split(strings.TrimSpace(err.Error()), "\n")
	cause := lines[len(lines)-1]
	if at := slices.IndexFunc(lines, func(line string) bool { return strings.Contains(line, "panic: ") }); at >= 0 {
		cause = lines[at]
	}
	return words.Clip(strings.TrimSpace(cause), 300)
}
