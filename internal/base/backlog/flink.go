package backlog

import (
	"context"
	"errors"
	"fmt"

	jobpb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/jobmanagement_v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/allpairs/allpairs/internal/base/fault"
)

var errFlink2 = fault.Usage(errors.New("the job server is for Flink 2, on which Beam can run a step before its " +
	"side inputs are complete, so the result could be wrong; use Flink 1.20 and the job server for that"))

// finishSideInputsFirst makes sure that Flink starts a step only when its side inputs are complete. It intercepts the
// request that prepares a job: it asks for batch execution, and refuses a runner that has none.
//
// Backlogs need that. All bundles of a worker share one stream, so a step that waited for its side input would stop the
// backlog that feeds it, and with it that stream, on which the side input may be yet to come.
//
// The runner for Flink 2 executes every portable job as a stream, and Flink rejects such a job in batch mode. There a
// bundle can finish before its side inputs have arrived, and its FinishBundle finds them empty.
func finishSideInputsFirst(ctx context.Context, method string, request, reply any,
	connection *grpc.ClientConn, call grpc.UnaryInvoker, options ...grpc.CallOption,
) error {
	if job, ok := request.(*jobpb.PrepareJobRequest); ok {
		if err := refuseFlink2(ctx, jobpb.NewJobServiceClient(connection)); err != nil {
			return fault.Mark(err)
		}
		job.PipelineOptions.Fields["beam:option:execution_mode_for_batch:v1"] = structpb.NewStringValue("BATCH")
	}
	return call(ctx, method, request, reply, connection, options...)
}

// refuseFlink2 fails if the server is for Flink 2. A job server does not tell its version, but it lists the options of
// its runner. Those for Flink 2 lack one that belongs to the batch API of Flink 1.
func refuseFlink2(ctx context.Context, server jobpb.JobServiceClient) error {
	answer, err := server.DescribePipelineOptions(ctx, &jobpb.DescribePipelineOptionsRequest{})
	if status.Code(err) == codes.Unimplemented { // All of Flink's job servers have this call.
		return nil
	}
	if err != nil {
		return fmt.Errorf("the job server did not describe its runner (%w); check --endpoint and the server's log", err)
	}
	has := map[string]bool{}
	for _, option := range answer.Options {
		has[option.Name] = true
	}
	if has["flink_master"] && !has["re_iterable_group_by_key_result"] {
		return errFlink2
	}
	return nil
}
