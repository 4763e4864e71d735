package wire

import (
	"runtime"
	"sync"
	"weak"
)

// built has a *slot for each job and type that [Shared] has been asked for.
var built sync.Map

type slot[T any] struct {
	sync.Mutex
	value weak.Pointer[T]
}

// Shared returns what build makes of a job's side input, and calls it only if no DoFn of this
// process holds that already. Runners make a DoFn for each core, and each would otherwise
// have a copy of its own. A job has one value of each type, and nothing may change it.
func Shared[T any, Job comparable](job Job, build func() *T) *T {
	type key struct{ job Job } // Each T has a type of key of its own.
	found, _ := built.LoadOrStore(key{job: job}, &slot[T]{})
	s := found.(*slot[T])
	s.Lock()
	defer s.Unlock()
	value := s.value.Value()
	if value == nil {
		value = build()
		s.value = weak.Make(value)
		runtime.AddCleanup(value, func(k key) { built.CompareAndDelete(k, s) }, key{job: job})
	}
	return value
}
