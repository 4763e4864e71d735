package runners

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/apache/beam/sdks/v2/go/pkg/beam/options/jobopts"
	"github.com/golang/glog"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/words"
)

// signsOfAnEndedWorker are how Beam's Java runners report a worker that has died. The words depend on the moment.
var signsOfAnEndedWorker = []string{
	"Process died with exit code 137",    // It was killed before it had connected.
	"No client connected within timeout", // It had connected, but had not yet asked for data.
	"CANCELLED: call already cancelled",  // The runner was sending it something.
	"CANCELLED: client cancelled",        // The runner was waiting for it.
	"SDK harness closed connection",      // It hung up before it ended.
}

// failedStart finds the exit status of a worker that ended before it had connected.
var failedStart = regexp.MustCompile(`Process died with exit code (\d+)`)

// explain replaces a runner's report of a failure, and what else it said, with the error that a DoFn left there,
// or else with a cause and a remedy that follow from the runner's words.
func (r *Runner) explain(err error, messages string) error {
	if err == nil {
		return nil
	}
	glog.V(1).Info(err, messages)
	report := err.Error() + "\n" + watch.seen().failure + messages
	if cause := fault.Find(report); cause != nil {
		return cause
	}
	says := func(sign string) bool { return strings.Contains(report, sign) }
	switch start := failedStart.FindStringSubmatch(report); {
	case says("connecting to job service"):
		return fmt.Errorf("no job server answers at %s; start one, or check --endpoint", *jobopts.Endpoint)
	case r.name == dataflow && watch.seen().id == "" && says("vpcServiceControls"):
		const remedy = "submit it from inside the VPC Service Controls perimeter, or ask its administrator for access"
		return fmt.Errorf("the job could not be submitted (%s); %s", gist(err), remedy)
	case r.name == dataflow && watch.seen().id == "" && says("Error 403"):
		return fmt.Errorf("the job could not be submitted (%s); give this account the role Dataflow Admin, which staging needs too, and Service Account User on the workers' account", gist(err))
	case says("exceeds the maximum size of a sort buffer"):
		return errors.New("a key's values did not fit in Flink's sort buffer; put `taskmanager.runtime.large-record-handler: true` in the job server's --flink-conf-dir")
	case slices.ContainsFunc(signsOfAnEndedWorker, says): // This comes late, since other failures end workers too.
		return fault.ErrWorkerEnded
	case start != nil:
		return fmt.Errorf("a worker ended with status %s as it started; check that the command in --environment_config is this build of allpairs on every worker's machine", start[1])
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
