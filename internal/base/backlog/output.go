package backlog

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"

	fnpb "github.com/apache/beam/sdks/v2/go/pkg/beam/model/fnexecution_v1"
	"google.golang.org/protobuf/proto"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/spill"
)

// So much of a bundle's output may go before its answer. It must fit in the
// runner's queue of 100 messages, and lies on the runner's heap until the answer.
const earlyMessages, earlyBytes = 64, 32 << 20

// An output is the messages of one bundle.
type output struct {
	early           chan proto.Message
	messages, bytes int

	backlog spill.File
	sizes   []int // of the messages in the backlog
	buffer  []byte

	guarded     bool
	toggleGuard func()
}

func newOutput(toggleGuard func()) *output {
	return &output{early: make(chan proto.Message, earlyMessages), toggleGuard: toggleGuard}
}

// add takes the next message, and keeps no reference to it.
func (o *output) add(message *fnpb.Elements) (err error) {
	o.messages, o.bytes = o.messages+1, o.bytes+proto.Size(message)
	if o.messages <= earlyMessages && o.bytes <= earlyBytes {
		o.early <- proto.Clone(message)
		return nil
	}
	if o.buffer, err = (proto.MarshalOptions{}).MarshalAppend(o.buffer[:0], message); err != nil {
		return err
	}
	if _, err := o.backlog.Append(o.buffer); err != nil {
		return fault.Mark(fmt.Errorf("a worker cannot keep a step's output in %s (%w); give the workers a TMPDIR with more room", os.TempDir(), cmp.Or(errors.Unwrap(err), err)))
	}
	o.sizes = append(o.sizes, len(o.buffer))
	return nil
}

// settle comes just before the bundle's answer. The runner does not read the output of
// one that failed. A backlog of a few timers is on its way at once, and needs no guard.
func (o *output) settle(succeeded bool) {
	if !succeeded {
		o.sizes = nil
	}
	if o.guarded = succeeded && o.bytes > earlyBytes; o.guarded {
		o.toggleGuard()
	}
}

// release comes just after the answer.
func (o *output) release() { close(o.early) }

// each passes on the messages in order: the early ones as they come, and the backlog after release.
func (o *output) each(send func(proto.Message)) error {
	for message := range o.early {
		send(message)
	}
	defer o.backlog.Close()
	offset := int64(0)
	for _, size := range o.sizes {
		o.buffer = slices.Grow(o.buffer[:0], size)[:size]
		if _, err := o.backlog.ReadAt(o.buffer, offset); err != nil {
			return err
		}
		message := &fnpb.Elements{}
		if err := proto.Unmarshal(o.buffer, message); err != nil {
			return err
		}
		send(message)
		offset += int64(size)
	}
	return nil
}
