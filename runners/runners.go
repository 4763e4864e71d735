// Package runners chooses a Beam runner from the command line, runs a pipeline
// on it, and turns the outcome into a short message. Beam's logs go through
// glog, and show with --v=1.
//
// The folders beside this file hold what Flink, Dataflow and Airflow need.
package runners

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/options/jobopts"
	beamrunners "github.com/apache/beam/sdks/v2/go/pkg/beam/runners"

	// Each runner registers itself and its flags.
	_ "github.com/apache/beam/sdks/v2/go/pkg/beam/runners/dataflow"
	_ "github.com/apache/beam/sdks/v2/go/pkg/beam/runners/direct" //nolint:staticcheck // It is deprecated, but alone passes elements by reference and opens no port.
	_ "github.com/apache/beam/sdks/v2/go/pkg/beam/runners/flink"
	_ "github.com/apache/beam/sdks/v2/go/pkg/beam/runners/prism"

	"github.com/allpairs/allpairs/internal/base/fault"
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

	name    string
	service service // nil if it is Local
	advice  string  // said when the job is submitted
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
	embedded := os.Getenv(embeddedVariable) != ""
	switch {
	case !slices.Contains([]string{direct, prism, flink, dataflow, universal}, name):
		return nil, fmt.Errorf("runner %q is unknown; use direct, prism, flink, dataflow or universal", *beamrunners.Runner)
	case value("dry_run") == "true" && name != dataflow:
		return nil, errors.New("dry_run works only with --runner=dataflow; drop it")
	case *jobopts.Async && (r.Local || jobopts.IsLoopback() || embedded):
		return nil, errors.New("async needs workers that outlive this process; drop it, or use a cluster")
	case r.Local:
		return r, nil
	case name == dataflow:
		return r, r.setUpDataflow()
	case *jobopts.Endpoint == "":
		return nil, fmt.Errorf("runner %s needs a job server; give its address as --endpoint=HOST:PORT", name)
	}
	r.service = jobServer{flink: name == flink, embedded: embedded}
	r.Detached, r.Workers = *jobopts.Async, max(1, *jobopts.Parallelism)
	return r, r.chooseWorkerBinary()
}

// Reaches reports whether the runner's workers can open a path.
func (r *Runner) Reaches(path string) bool {
	return r.name != dataflow || strings.HasPrefix(path, "gs://")
}

func number(flagName string) int {
	n, _ := strconv.Atoi(value(flagName))
	return n
}
