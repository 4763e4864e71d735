package backlog

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"strings"
	"sync"
	"syscall"
	"time"

	fnpb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/fnexecution_v1"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/util/grpcx"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/allpairs/allpairs/internal/base/fault"
)

// A runner that has a bundle's answer waits for its output for ever, even if the worker
// dies. So a worker with a backlog starts this program once more, as its guard, and tells
// it through a pipe which bundles are unfinished. If the pipe closes first, the guard
// sends the runner output for a step that does not exist, which fails those bundles.

// guardVariable has the runner's address and the worker's id in the environment of a guard.
const guardVariable = "ALLPAIRS_BACKLOG_GUARD"

const (
	// inFlight is how long output may still be on its way after it was sent.
	inFlight = time.Minute
	// lastWords is how long a guard gives the runner to take its message.
	lastWords = 5 * time.Second
)

// A process becomes a guard here and not in main, since the program may be any that uses package transforms.
func init() {
	if endpoint, worker, isGuard := strings.Cut(os.Getenv(guardVariable), " "); isGuard {
		signal.Ignore(os.Interrupt, syscall.SIGTERM) // They may be meant for its worker too.
		failBundles(endpoint, worker, unfinished(os.Stdin))
		os.Exit(0)
	}
}

// startGuard returns the pipe to a new guard, and closes it when ctx ends. A worker that cannot start one goes on without.
func startGuard(ctx context.Context, endpoint, worker string) io.Writer {
	self, _ := os.Executable()
	guard := exec.Command(self)
	guard.Env = append(os.Environ(), guardVariable+"="+endpoint+" "+worker)
	pipe, err := guard.StdinPipe()
	if err != nil || guard.Start() != nil {
		return io.Discard
	}
	context.AfterFunc(ctx, func() {
		_ = pipe.Close()
		_ = guard.Wait()
	})
	return pipe
}

// toggle tells a guard that a bundle is unfinished, or the second time that it no longer is.
func toggle(guard io.Writer, instruction string) { fmt.Fprintln(guard, instruction) }

// unfinished reads a worker's pipe to its end.
func unfinished(pipe io.Reader) map[string]bool {
	instructions := map[string]bool{}
	for lines := bufio.NewScanner(pipe); lines.Scan(); {
		if instruction := lines.Text(); instructions[instruction] {
			delete(instructions, instruction)
		} else {
			instructions[instruction] = true
		}
	}
	return instructions
}

// failBundles has no one to tell of its own failure. The runner ignores a bundle that it has finished.
func failBundles(endpoint, worker string, instructions map[string]bool) {
	connection, err := grpc.NewClient(endpoint, grpc.WithTransportCredentials(insecure.NewCredentials()), grpc.WithNoProxy())
	if err != nil {
		return
	}
	defer connection.Close()
	ctx, cancel := context.WithTimeout(grpcx.WriteWorkerID(context.Background(), worker), lastWords)
	defer cancel()
	var streams sync.WaitGroup
	for instruction := range instructions {
		streams.Go(func() {
			stream, err := fnpb.NewBeamFnDataClient(connection).Data(ctx)
			// The runner's error quotes the step's name, which so reaches the user.
			message := &fnpb.Elements_Data{InstructionId: instruction, TransformId: fault.Mark(fault.ErrWorkerEnded).Error()}
			if err == nil && stream.Send(&fnpb.Elements{Data: []*fnpb.Elements_Data{message}}) == nil {
				_, _ = stream.Recv() // Hanging up at once could drop the message.
			}
		})
	}
	streams.Wait()
}
