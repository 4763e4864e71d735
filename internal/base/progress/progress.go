// Package progress lets the DoFns in this process say how far they are. A
// launcher whose workers are elsewhere sees no progress.
package progress

import "sync/atomic"

// A Phase is a stage of a job.
type Phase struct {
	Name string
	done atomic.Int64
}

// The phases, in order.
var (
	Read   = &Phase{Name: "reading"}
	Sample = &Phase{Name: "sampling"}
	Recall = &Phase{Name: "matching the index"}
	Join   = &Phase{Name: "joining"}
	Write  = &Phase{Name: "writing"}
)

const whole = 1 << 40

// Add records that a further share of the phase is done.
func (p *Phase) Add(share float64) { p.done.Add(int64(share * whole)) }

// Done returns the share of the phase that is done.
func (p *Phase) Done() float64 { return min(1, float64(p.done.Load())/whole) }
