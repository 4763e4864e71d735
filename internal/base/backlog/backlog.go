// Package backlog keeps a step with much output from hanging on Flink.
//
// Beam's Java runners read a bundle's output only once the worker has answered that
// the bundle is done (SdkHarnessClient.ActiveBundle.close). Until then they queue 100
// messages of it, and block on the next. A Go worker answers only when all its output is
// sent. So beyond about 400 MB each waits for the other, and on Flink a bundle is
// a whole partition of a step.
//
// With [Enable], a worker sends only the start of a bundle's output at once. The rest is the
// bundle's backlog: it waits in a temporary file, and follows the answer, when the
// runner reads. Beam's protocol allows that, since answers and output have separate streams.
// It works beneath the graph, so it holds for every step, and needs no shared folder.
package backlog

import (
	"context"
	"fmt"
	"math"
	"reflect"
	"sync"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/util/hooks"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/options/jobopts"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/util/grpcx"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
)

const hookName = "allpairs_backlog"

func init() {
	hooks.RegisterHook(hookName, func([]string) hooks.Hook {
		return hooks.Hook{Init: func(ctx context.Context) (context.Context, error) {
			replaceDialer()
			return ctx, nil
		}}
	})
}

// Enable turns backlogs on for the jobs that this process submits to a job server.
// Dataflow and the direct runner have none, and need none. A job server for Flink 2 is refused.
func Enable() {
	if *jobopts.Endpoint != "" {
		replaceDialer()
		_ = hooks.EnableHook(hookName) // It fails only for a hook that is not registered.
	}
}

// replaceDialer makes Beam open its connections here, unless the program has a dialer of its own.
var replaceDialer = sync.OnceFunc(func() {
	if reflect.ValueOf(grpcx.Dial).Pointer() == reflect.ValueOf(grpcx.DefaultDial).Pointer() {
		grpcx.Dial = dial
	}
})

func dial(ctx context.Context, endpoint string, timeout time.Duration) (*grpc.ClientConn, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	//nolint:staticcheck // Beam expects a dialer that waits for the connection, which only the deprecated calls do.
	connection, err := grpc.DialContext(ctx, endpoint, grpc.WithBlock(), grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(math.MaxInt32)),
		grpc.WithStreamInterceptor(wrapStream), grpc.WithUnaryInterceptor(finishSideInputsFirst))
	if err != nil {
		return nil, fmt.Errorf("cannot connect to %s: %w", endpoint, err)
	}
	return connection, nil
}
