package runners

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"

	jobpb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/jobmanagement_v1"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/options/jobopts"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/util/grpcx"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// A jobServer is the service at --endpoint.
type jobServer struct {
	flink bool
	// embedded says that Flink runs within the server, which flink/run.sh stops when the launcher ends.
	embedded bool
}

// embeddedVariable is how flink/run.sh says so.
const embeddedVariable = "ALLPAIRS_EMBEDDED_FLINK"

var errNoAnswer = errors.New("the job server does not answer")

// call uses a new connection each time, since an old one waits ever longer before it tries again.
func (jobServer) call(ctx context.Context, use func(jobpb.JobServiceClient) error) error {
	connection, err := grpcx.Dial(ctx, *jobopts.Endpoint, callLimit/4)
	if err != nil {
		return errNoAnswer
	}
	defer connection.Close()
	return use(jobpb.NewJobServiceClient(connection))
}

func (s jobServer) poll(ctx context.Context, id string) (state, error) {
	var event *jobpb.JobStateEvent
	err := s.call(ctx, func(server jobpb.JobServiceClient) (err error) {
		event, err = server.GetState(ctx, &jobpb.GetJobStateRequest{JobId: id})
		return err
	})
	if status.Code(err) == codes.NotFound {
		return forgotten, nil
	}
	switch event.GetState() {
	case jobpb.JobState_DONE, jobpb.JobState_CANCELLED, jobpb.JobState_DRAINED:
		return ended, nil
	case jobpb.JobState_FAILED:
		return failed, nil
	}
	return running, err
}

// failure has the server repeat the job's messages.
func (s jobServer) failure(ctx context.Context, id string) (messages string, reason error) {
	reason = errors.New("it gave no reason")
	_ = s.call(ctx, func(server jobpb.JobServiceClient) error { // The job has failed, however that ends.
		stream, err := server.GetMessageStream(ctx, &jobpb.JobMessagesRequest{JobId: id})
		for err == nil {
			var next *jobpb.JobMessagesResponse
			next, err = stream.Recv()
			message := next.GetMessageResponse()
			if messages += "\n" + message.GetMessageText(); message.GetImportance() >= jobpb.JobMessage_JOB_MESSAGE_ERROR {
				reason = errors.New(message.GetMessageText())
			}
		}
		return err
	})
	return messages, reason
}

func (s jobServer) cancel(ctx context.Context, id string) (string, error) {
	if s.embedded {
		return fmt.Sprintf("job %s is being cancelled", id), nil
	}
	err := s.call(ctx, func(server jobpb.JobServiceClient) error {
		_, err := server.Cancel(ctx, &jobpb.CancelJobRequest{JobId: id})
		return err
	})
	// Flink's job server only stops waiting for the job, and then calls it cancelled.
	if s.flink {
		return "Beam cannot stop a job on a Flink cluster; to stop it, " + s.cancelByHand(id), err
	}
	return fmt.Sprintf("job %s is being cancelled, if its runner can do that", id), err
}

// flinkName finds a job's name on the cluster in its id. It takes nothing that a shell would.
var flinkName = regexp.MustCompile(`\A[a-zA-Z0-9][a-zA-Z0-9-]*`)

func (s jobServer) cancelByHand(id string) string {
	if name := flinkName.FindString(id); s.flink && name != "" {
		return fmt.Sprintf("run `flink cancel $(flink list -r | grep %s | cut -d' ' -f4)`", name)
	}
	return "cancel it in the runner's console"
}

func (s jobServer) listByHand() string {
	if s.flink {
		return "look at `flink list`"
	}
	return "look in the runner's console"
}

func (s jobServer) refused(err error) bool {
	answer, answered := status.FromError(err)
	return s.embedded || answered && !slices.Contains([]codes.Code{codes.Unavailable, codes.DeadlineExceeded, codes.Canceled}, answer.Code())
}
