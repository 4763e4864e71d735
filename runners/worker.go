package runners

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/apache/beam/sdks/v2/go/container/tools"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/util/grpcx"
)

var provisionEndpoint = flag.String("provision_endpoint", "", "Given by a runner that starts this program as a worker, in a PROCESS environment.")

// provisionLimit is how long a worker waits for its settings. Beam limits only the time to connect.
const provisionLimit = 3 * time.Minute

// provision sets the flags of a worker that a runner has started directly. Beam's
// boot program would do the same, but must be built apart, and leaves a copy of
// the binary behind each time.
func provision() error {
	ctx, cancel := context.WithTimeout(context.Background(), provisionLimit)
	defer cancel()
	info, err := tools.ProvisionInfo(grpcx.WriteWorkerID(ctx, value("id")), *provisionEndpoint)
	if err != nil {
		return fmt.Errorf("this worker cannot reach its runner at %s: %w", *provisionEndpoint, err)
	}
	options, err := tools.ProtoToJSON(info.GetPipelineOptions())
	return errors.Join(err,
		flag.Set("worker", "true"), flag.Set("options", options),
		flag.Set("logging_endpoint", info.GetLoggingEndpoint().GetUrl()), flag.Set("control_endpoint", info.GetControlEndpoint().GetUrl()),
		os.Setenv("RUNNER_CAPABILITIES", strings.Join(info.GetRunnerCapabilities(), " ")))
}
