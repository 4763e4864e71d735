package backlog

import (
	"bytes"
	"context"
	"io"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	fnpb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/fnexecution_v1"
	"google.golang.org/grpc"

	"github.com/allpairs/allpairs/internal/base/fault"
)

// A runner behaves like Beam's in Java: it queues 100 messages of a bundle, and reads them after the answer.
type runner struct {
	grpc.ClientStream
	queues   map[string]chan *fnpb.Elements_Data
	answered chan string
	guard    pipe
	ctx      context.Context
}

func (r *runner) Context() context.Context { return r.ctx }

type pipe struct {
	sync.Mutex
	text string
}

func (p *pipe) Write(line []byte) (int, error) {
	p.Lock()
	defer p.Unlock()
	p.text += string(line)
	return len(line), nil
}

func (p *pipe) unfinished() int {
	p.Lock()
	defer p.Unlock()
	return len(unfinished(strings.NewReader(p.text)))
}

func (r *runner) SendMsg(m any) error {
	if answer, ok := m.(*fnpb.InstructionResponse); ok {
		r.answered <- answer.InstructionId
	} else {
		data := m.(*fnpb.Elements).Data[0]
		r.queues[data.InstructionId] <- data
	}
	return nil
}

func newWorker(bundles ...string) (*runner, *dataStream, *controlStream) {
	r := &runner{ctx: context.Background(), queues: map[string]chan *fnpb.Elements_Data{}, answered: make(chan string, len(bundles))}
	for _, id := range bundles {
		r.queues[id] = make(chan *fnpb.Elements_Data, 100)
	}
	return r, &dataStream{ClientStream: r, guard: func() io.Writer { return &r.guard }}, &controlStream{ClientStream: r}
}

func message(id string, data []byte, last bool) *fnpb.Elements {
	return &fnpb.Elements{Data: []*fnpb.Elements_Data{{InstructionId: id, Data: data, IsLast: last}}}
}

func TestAllOutputArrivesInOrder(t *testing.T) {
	random := rand.NewChaCha8([32]byte{1})
	for _, size := range []struct{ messages, bytes int }{{1, 10}, {earlyMessages, 10}, {earlyMessages + 1, 10}, {1000, 100}, {12, 4e6}} {
		synctest.Test(t, func(t *testing.T) {
			r, data, control := newWorker("a", "b")
			sent, buffer := map[string][]byte{}, make([]byte, size.bytes)
			for i := range size.messages {
				for id := range r.queues {
					_, _ = random.Read(buffer) // Beam reuses its buffer too.
					if sent[id] = append(sent[id], buffer...); data.SendMsg(message(id, buffer, i == size.messages-1)) != nil {
						t.Fatal("cannot send")
					}
				}
			}
			if synctest.Wait(); len(r.queues["a"])*size.bytes > earlyBytes {
				t.Errorf("%v: the runner holds %d messages before the answer", size, len(r.queues["a"]))
			}
			var readers sync.WaitGroup
			for id := range r.queues {
				_ = control.SendMsg(&fnpb.InstructionResponse{InstructionId: id})
				readers.Go(func() {
					var got []byte
					id := <-r.answered
					for last := false; !last; {
						next := <-r.queues[id]
						got, last = append(got, next.Data...), next.IsLast
					}
					if !bytes.Equal(got, sent[id]) {
						t.Errorf("%v: the %d bytes of %s are not the %d that were sent", size, len(got), id, len(sent[id]))
					}
				})
			}
			readers.Wait()
			guarded := r.guard.unfinished()
			if time.Sleep(2 * inFlight); (guarded == 2) != (size.messages*size.bytes > earlyBytes) || r.guard.unfinished() > 0 {
				t.Errorf("%v: %d bundles were guarded, and %d still are", size, guarded, r.guard.unfinished())
			}
		})
	}
}

func TestABrokenStreamFailsItsBundles(t *testing.T) {
	r, data, _ := newWorker("a")
	var cut context.CancelFunc
	r.ctx, cut = context.WithCancel(r.ctx)
	if cut(); data.SendMsg(message("a", nil, true)) == nil {
		t.Error("output was taken that cannot arrive")
	}
}

func TestABacklogWithoutRoom(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "gone")
	t.Setenv("TMPDIR", dir)
	synctest.Test(t, func(t *testing.T) {
		_, data, control := newWorker("a")
		var err error
		for range earlyMessages + 1 {
			err = data.SendMsg(message("a", []byte("x"), false))
		}
		if err == nil || !strings.Contains(fault.Find(err.Error()).Error(), dir) {
			t.Error("got ", err)
		}
		_ = control.SendMsg(&fnpb.InstructionResponse{InstructionId: "a", Error: "it failed"})
	})
}
