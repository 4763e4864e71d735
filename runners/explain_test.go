package runners

import (
	"errors"
	"strings"
	"testing"

	"github.com/allpairs/allpairs/internal/base/fault"
)

func TestExplainingWhatFlinkSays(t *testing.T) {
	const (
		grpc    = "org.apache.beam.vendor.grpc.v1p69p0.io.grpc.StatusRuntimeException: "
		timeout = "java.util.concurrent.TimeoutException: Waited 3 minutes (plus 110849 nanoseconds delay) for SettableFuture@6ff32abc[status=PENDING]"
		ended   = "a worker ended in the middle of the job"
	)
	for name, c := range map[string]struct{ reason, messages, want string }{
		"a worker killed as it starts":     {"java.lang.IllegalStateException: Process died with exit code 137", "", ended},
		"one killed before it has data":    {timeout, "\nCaused by: java.lang.RuntimeException: No client connected within timeout", ended},
		"one killed while it is sent data": {grpc + grpc + "CANCELLED: call already cancelled. Use ServerCallStreamObserver.setOnCancelHandler() to disable this exception", "", ended},
		"one killed while it works":        {grpc + "CANCELLED: client cancelled", "", ended},
		"one that hangs up":                {"java.lang.IllegalStateException: SDK harness closed connection", "", ended},
		"one that cannot start":            {"java.lang.IllegalStateException: Process died with exit code 13", "", "status 13 as it started"},
		"bad input, and then a worker":     {grpc + "CANCELLED: client cancelled", fault.Mark(errors.New("line 5 is bad")).Error(), "line 5 is bad"},
		"a large key, and then a worker":   {"The record exceeds the maximum size of a sort buffer", grpc + "CANCELLED: call already cancelled", "large-record-handler"},
		"another timeout":                  {timeout, "", "the job failed on the flink runner: " + timeout},
	} {
		if err := (&Runner{name: flink}).explain(errors.New(c.reason), c.messages); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", name, err, c.want)
		}
	}
}

func TestAServicePerimeterIsNotTakenForAMissingRole(t *testing.T) {
	watch.start(true, false)
	refusal := errors.New("googleapi: Error 403: Request is prohibited. vpcServiceControlsUniqueIdentifier: abc")
	got := (&Runner{name: dataflow}).explain(refusal, "").Error()
	if !strings.Contains(got, "perimeter") || strings.Contains(got, "role") {
		t.Error(got)
	}
}
