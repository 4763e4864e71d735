package runners

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam/util/grpcx"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
)

// neverAnswer holds a call until its caller gives up. It ends the wait after an hour, so that a test cannot hang.
func neverAnswer(ctx context.Context, _ string, _, _ any, _ *grpc.ClientConn, _ grpc.UnaryInvoker,
	_ ...grpc.CallOption,
) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(time.Hour):
		return errors.New("the caller waited for an hour")
	}
}

func TestAWorkerGivesUpOnARunnerThatNeverAnswers(t *testing.T) {
	defer override(&grpcx.Dial, func(context.Context, string, time.Duration) (*grpc.ClientConn, error) {
		plain := grpc.WithTransportCredentials(insecure.NewCredentials())
		return grpc.NewClient("passthrough:runner", plain, grpc.WithUnaryInterceptor(neverAnswer))
	})()
	synctest.Test(t, func(t *testing.T) {
		if err := provision(); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v", err)
		}
	})
}
