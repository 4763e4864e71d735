package backlog

import (
	"context"
	"net"
	"strings"
	"testing"
	"time"

	jobpb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/jobmanagement_v1"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/structpb"
)

// A jobServer lists its runner's options or fails to, and notes whether it was given a job.
type jobServer struct {
	jobpb.UnimplementedJobServiceServer
	options  []string
	failure  codes.Code
	prepared chan bool
}

func (s jobServer) DescribePipelineOptions(context.Context, *jobpb.DescribePipelineOptionsRequest,
) (*jobpb.DescribePipelineOptionsResponse, error) {
	answer := &jobpb.DescribePipelineOptionsResponse{}
	for _, name := range s.options {
		answer.Options = append(answer.Options, &jobpb.PipelineOptionDescriptor{Name: name})
	}
	return answer, status.Error(s.failure, "")
}

func (s jobServer) Prepare(context.Context, *jobpb.PrepareJobRequest) (*jobpb.PrepareJobResponse, error) {
	s.prepared <- true
	return &jobpb.PrepareJobResponse{}, nil
}

func TestNoJobReachesFlink2(t *testing.T) {
	flink1 := []string{"flink_master", "re_iterable_group_by_key_result"}
	for name, c := range map[string]struct {
		server  jobServer
		refusal string
	}{
		"Flink 1":                 {jobServer{options: flink1}, ""},
		"Flink 2":                 {jobServer{options: []string{"flink_master"}}, "use Flink 1.20"},
		"Spark":                   {jobServer{options: []string{"spark_master"}}, ""},
		"a server without a list": {jobServer{failure: codes.Unimplemented}, ""},
		"a server that fails":     {jobServer{failure: codes.Internal}, "did not describe its runner"},
	} {
		t.Run(name, func(t *testing.T) {
			listener, err := net.Listen("tcp", "127.0.0.1:0")
			if err != nil {
				t.Fatal(err)
			}
			c.server.prepared = make(chan bool, 1)
			server := grpc.NewServer()
			jobpb.RegisterJobServiceServer(server, c.server)
			go func() { _ = server.Serve(listener) }()
			defer server.Stop()
			connection, err := dial(t.Context(), listener.Addr().String(), time.Minute)
			if err != nil {
				t.Fatal(err)
			}
			defer connection.Close()

			job := &jobpb.PrepareJobRequest{PipelineOptions: &structpb.Struct{Fields: map[string]*structpb.Value{}}}
			_, err = jobpb.NewJobServiceClient(connection).Prepare(t.Context(), job)
			accepted := err == nil && len(c.server.prepared) == 1
			refused := err != nil && strings.Contains(err.Error(), c.refusal) && len(c.server.prepared) == 0
			if c.refusal == "" && !accepted || c.refusal != "" && !refused {
				t.Errorf("got %v, and the server has %d jobs", err, len(c.server.prepared))
			}
		})
	}
}
