package wire

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
)

func TestOneCopyForEachJobAndType(t *testing.T) {
	var builds atomic.Int64
	get := func(job string) *[]string {
		return Shared(job, func() *[]string {
			builds.Add(1)
			return &[]string{job}
		})
	}
	held := make([]*[]string, 8)
	var cores sync.WaitGroup
	for i := range held {
		cores.Go(func() { held[i] = get("ab"[i%2:][:1]) })
	}
	cores.Wait()
	runtime.GC()
	if other := Shared("a", func() *string { return new("other") }); builds.Load() != 2 || get("a") != held[0] || (*held[7])[0] != "b" || *other != "other" {
		t.Errorf("there were %d builds", builds.Load())
	}
	clear(held)
	if runtime.GC(); get("a") == nil || builds.Load() != 3 {
		t.Errorf("a value that no DoFn holds was kept: there were %d builds", builds.Load())
	}
}
