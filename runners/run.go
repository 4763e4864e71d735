package runners

import (
	"context"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/runtime/harness"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/util/hooks"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/options/jobopts"
	"github.com/golang/glog"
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
