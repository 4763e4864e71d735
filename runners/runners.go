// Package runners chooses a Beam runner from the command line, runs a pipeline
// on it, and turns the outcome into a short message. Beam's logs go through
// glog, and show with --v=1.
//
// The folders beside this file hold what Flink, Dataflow and Airflow need.
package runners

import (
	"context"
	"debug/elf"
	"errors"
	"flag"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/runtime/harness"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/util/hooks"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/options/jobopts"
	beamrunners "github.com/apache/beam/sdks/v2/go/pkg/beam/runners"
	"github.com/golang/glog"

	// Each runner registers itself and its flags.
	_ "github.com/apache/beam/sdks/v2/go/pkg/beam/runners/dataflow"
	_ "github.com/apache/beam/sdks/v2/go/pkg/beam/runners/direct" //nolint:staticcheck // It is deprecated, but alone passes elements by reference and opens no port.
	_ "github.com/apache/beam/sdks/v2/go/pkg/beam/runners/flink"
	_ "github.com/apache/beam/sdks/v2/go/pkg/beam/runners/prism"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/words"
)

const direct, prism, flink, dataflow, universal = "direct", "prism", "flink", "dataflow", "universal"

// Init must be called once the flags are parsed, and before they are checked. In
// a worker, which has none of the user's flags, it never returns.
func Init() error {
	if *provisionEndpoint != "" {
		if err := provision(); err != nil {
			return err
		}
	}
	beam.Init()
	routeLogs()
	return nil
}

// A Runner is where a job runs.
type Runner struct {
	// Direct says that it is Beam's direct runner, and Local that all of it is in this process.
	Direct, Local bool
	// Detached says that Run returns before the job ends, and DryRun that no job starts.
	Detached, DryRun bool
	// Workers is about how many bundles run at once.
	Workers int
	// TempDir is --temp_location.
	TempDir string

	name   string
	advice string // said when the job is submitted
}

// value returns a flag that Beam defines but does not export.
func value(name string) string { return flag.Lookup(name).Value.String() }

// Choose returns the runner that the flags describe.
// Its error is a transforms.ErrUsage.
func Choose() (*Runner, error) {
	r, err := choose()
	return r, fault.Usage(err)
}

func choose() (*Runner, error) {
	name := strings.TrimSuffix(strings.ToLower(*beamrunners.Runner), "runner")
	if alias, ok := map[string]string{"": direct, "portable": universal}[name]; ok {
		name = alias
	}
	r := &Runner{name: name, Direct: name == direct, Local: name == direct || name == prism && *jobopts.Endpoint == "", Workers: 1, TempDir: value("temp_location")}
	switch {
	case !slices.Contains([]string{direct, prism, flink, dataflow, universal}, name):
		return nil, fmt.Errorf("runner %q is unknown; use direct, prism, flink, dataflow or universal", *beamrunners.Runner)
	case value("dry_run") == "true" && name != dataflow:
		return nil, errors.New("dry_run works only with --runner=dataflow; drop it")
	case r.Local && *jobopts.Async, jobopts.IsLoopback() && *jobopts.Async:
		return nil, errors.New("async needs workers that outlive this process; drop it, or use a cluster")
	case r.Local:
		return r, nil
	case name == dataflow:
		return r, r.setUpDataflow()
	case *jobopts.Endpoint == "":
		return nil, fmt.Errorf("runner %s needs a job server; give its address as --endpoint=HOST:PORT", name)
	}
	r.Detached, r.Workers = *jobopts.Async, max(1, *jobopts.Parallelism)
	return r, r.chooseWorkerBinary()
}

// Reaches reports whether the runner's workers can open a path.
func (r *Runner) Reaches(path string) bool {
	return r.name != dataflow || strings.HasPrefix(path, "gs://")
}

// chooseWorkerBinary makes this program its own worker, so that no source tree is needed.
func (r *Runner) chooseWorkerBinary() (err error) {
	if *jobopts.WorkerBinary != "" || jobopts.IsLoopback() {
		return nil
	}
	const remedy = "build one with `CGO_ENABLED=0 GOOS=linux GOARCH=amd64 go build ./pipelines/allpairs` and pass it as --worker_binary"
	environment := strings.ToLower(*jobopts.EnvironmentType)
	container := environment != "process" && environment != "external"
	if container && runtime.GOOS+"/"+runtime.GOARCH != "linux/amd64" {
		return errors.New("workers need a binary for linux/amd64; " + remedy)
	}
	if *jobopts.WorkerBinary, err = os.Executable(); err != nil {
		return fmt.Errorf("this program cannot find itself (%w); %s", err, remedy)
	}
	if self, err := elf.Open(*jobopts.WorkerBinary); err == nil {
		defer self.Close()
		if container && self.Section(".interp") != nil {
			r.advice = "warning: this binary needs the C library; if workers cannot start it, " + remedy + "\n"
		}
	}
	return nil
}

func number(flagName string) int {
	n, _ := strconv.Atoi(value(flagName))
	return n
}

// Run runs the pipeline. When ctx ends it stops a local job, and cancels a remote one.
// A nil error does not mean that the job did its work: one that was cancelled elsewhere gives nil too.
func (r *Runner) Run(ctx context.Context, p *beam.Pipeline) error {
	if r.Local || jobopts.IsLoopback() {
		// The hook would send this process's logs to the runner from then on.
		hooks.DisableHook(harness.DefaultRemoteLoggingHook)
		if !r.Direct {
			defer useScratchDir()()
		}
	}
	if r.name == prism {
		// A bundle that holds timers must not be split.
		*jobopts.Experiments = strings.TrimPrefix(*jobopts.Experiments+",prism_disable_sdf_split", ",")
	}
	fmt.Fprint(os.Stderr, r.advice)
	watch.start(!r.Local, r.DryRun)
	ended := make(chan error, 1)
	go func() {
		_, err := beam.Run(ctx, r.name, p)
		ended <- err
	}()
	select {
	case err := <-ended:
		if ctx.Err() == nil {
			return r.explain(ctx, err)
		}
	case <-ctx.Done():
		select {
		case err := <-ended:
			glog.V(1).Info(err)
		case <-time.After(time.Second):
		}
	}
	if id := watch.jobID(); id != "" && !r.Local {
		return r.cancel(id)
	}
	return ctx.Err()
}

// useScratchDir gives Beam a temporary folder of its own, since it leaves a file there for each job in loopback mode.
func useScratchDir() (restore func()) {
	dir, err := os.MkdirTemp("", "allpairs-beam-")
	earlier := os.Getenv("TMPDIR")
	if err != nil || os.Setenv("TMPDIR", dir) != nil {
		return func() {}
	}
	return func() {
		_ = os.Setenv("TMPDIR", earlier) // Empty means the same as unset.
		_ = os.RemoveAll(dir)
	}
}

// explain replaces a runner's report of a failure with the error that a DoFn left in it.
func (r *Runner) explain(ctx context.Context, err error) error {
	if err == nil {
		return nil
	}
	glog.V(1).Info(err)
	report := err.Error() + "\n" + watch.failures()
	if r.name == dataflow {
		report += dataflowErrors(ctx, watch.jobID())
	}
	if cause := fault.Find(report); cause != nil {
		return cause
	}
	if strings.Contains(report, "connecting to job service") {
		return fmt.Errorf("no job server answers at %s; start one, or check --endpoint", *jobopts.Endpoint)
	}
	if strings.Contains(report, "CANCELLED: client cancelled") {
		return errors.New("a worker ended in the middle of the job; if it ran out of memory, lower --memory, and otherwise run the job again")
	}
	// Beam puts the cause last, but a panic puts it before its stack.
	lines := strings.Split(strings.TrimSpace(err.Error()), "\n")
	cause := lines[len(lines)-1]
	if at := slices.IndexFunc(lines, func(line string) bool { return strings.Contains(line, "panic: ") }); at >= 0 {
		cause = lines[at]
	}
	return fmt.Errorf("the job failed on the %s runner: %s; --v=1 shows the runner's log", r.name, words.Clip(strings.TrimSpace(cause), 300))
}
