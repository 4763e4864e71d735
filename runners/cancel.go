package runners

import (
	"context"
	"fmt"
	"time"

	jobpb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/jobmanagement_v1"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/options/gcpopts"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/options/jobopts"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
)

// cancel asks the runner to stop a job, and returns the error that tells the user how that went.
func (r *Runner) cancel(id string) error {
	ctx, stop := context.WithTimeout(context.Background(), 5*time.Second)
	defer stop()
	cancel, byHand := cancelOnJobServer, "cancel it in the runner's console"
	if r.name == dataflow {
		cancel, byHand = cancelOnDataflow, fmt.Sprintf("run `gcloud dataflow jobs cancel %s --project=%s --region=%s`", id, *gcpopts.Project, *gcpopts.Region)
	}
	if err := cancel(ctx, id); err != nil {
		return fmt.Errorf("interrupted, but job %s may still be running; %s", id, byHand)
	}
	return fmt.Errorf("interrupted; job %s is being cancelled", id)
}

func cancelOnJobServer(ctx context.Context, id string) error {
	connection, err := grpc.NewClient(*jobopts.Endpoint, grpc.WithTransportCredentials(insecure.NewCredentials()))
	if err != nil {
		return err
	}
	defer connection.Close()
	_, err = jobpb.NewJobServiceClient(connection).Cancel(ctx, &jobpb.CancelJobRequest{JobId: id})
	return err
}
