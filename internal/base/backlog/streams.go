package backlog

import (
	"context"
	"fmt"
	"io"
	"strings"
	"sync"
	"time"

	fnpb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/fnexecution_v1"
	"github.com/golang/glog"
	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"
	"google.golang.org/protobuf/proto"
)

// A bundleID names a bundle within this process, which may hold several workers.
type bundleID struct{ worker, instruction string }

// unanswered has an *output for the bundleID of each running bundle that has sent something.
var unanswered sync.Map

// wrapStream puts this package between a worker and its two streams to the runner.
func wrapStream(ctx context.Context, desc *grpc.StreamDesc, c *grpc.ClientConn, method string, open grpc.Streamer, options ...grpc.CallOption) (grpc.ClientStream, error) {
	stream, err := open(ctx, desc, c, method, options...)
	if err != nil {
		return nil, err
	}
	headers, _ := metadata.FromOutgoingContext(ctx)
	worker := strings.Join(headers.Get("worker_id"), " ")
	switch method[strings.LastIndexByte(method, '.')+1:] {
	case "BeamFnData/Data":
		guard := sync.OnceValue(func() io.Writer { return startGuard(stream.Context(), c.Target(), worker) })
		return &dataStream{ClientStream: stream, worker: worker, guard: guard}, nil
	case "BeamFnControl/Control":
		return &controlStream{stream, worker}, nil
	}
	return stream, nil
}

// A dataStream carries the output of all bundles of a worker. SendMsg never waits
// for the runner, which may in turn be waiting for the bundle to take more input.
type dataStream struct {
	grpc.ClientStream
	worker  string
	sending sync.Mutex
	guard   func() io.Writer
}

func (s *dataStream) SendMsg(m any) error {
	if err := s.Context().Err(); err != nil { // The stream is broken, so the bundle must not succeed.
		return err
	}
	message := m.(*fnpb.Elements)
	id := bundleID{worker: s.worker}
	for _, data := range message.Data { // Beam's worker puts one item in a message.
		id.instruction = data.InstructionId
	}
	for _, timers := range message.Timers {
		id.instruction = timers.InstructionId
	}
	out, found := unanswered.Load(id)
	if !found { // Beam sends one message at a time, so nothing else can add it now.
		out = newOutput(func() { toggle(s.guard(), id.instruction) })
		unanswered.Store(id, out)
		go s.drain(out.(*output))
	}
	return out.(*output).add(message)
}

// drain sends a bundle's output. Bundles take turns, so that the runner reads several backlogs at once.
func (s *dataStream) drain(out *output) {
	err := out.each(func(message proto.Message) {
		s.sending.Lock()
		defer s.sending.Unlock()
		_ = s.ClientStream.SendMsg(message) // A failure ends the stream's context, which the bundles and the guard see.
	})
	if err != nil {
		// The bundle has been answered. Ending the worker is the only way left to fail the job.
		glog.Exit(fmt.Errorf("cannot read back a step's output: %w", err))
	}
	if out.guarded {
		time.AfterFunc(inFlight, out.toggleGuard)
	}
}

// A controlStream carries a worker's answers.
type controlStream struct {
	grpc.ClientStream
	worker string
}

func (s *controlStream) SendMsg(m any) error {
	answer := m.(*fnpb.InstructionResponse)
	if out, found := unanswered.LoadAndDelete(bundleID{s.worker, answer.InstructionId}); found {
		out.(*output).settle(answer.Error == "")
		defer out.(*output).release()
	}
	return s.ClientStream.SendMsg(answer)
}
