// Package parallel spreads work over goroutines. GOMAXPROCS is the one
// process-wide limit on how many of them run at once.
package parallel

import (
	"context"
	"runtime"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

// Threads returns the process-wide limit.
func Threads() int { return runtime.GOMAXPROCS(0) }

// For calls do for every i in [0, n), handing them out in order to at most
// workers goroutines. The goroutines are numbered from 0, so that each can own
// scratch space. For stops at the first error or when ctx ends.
func For(ctx context.Context, workers, n int, do func(worker, i int) error) error {
	var next atomic.Int64
	loop := func(ctx context.Context, worker int) error {
		for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
			if err := ctx.Err(); err != nil {
				return err
			}
			if err := do(worker, i); err != nil {
				return err
			}
		}
		return nil
	}
	if min(workers, n) <= 1 {
		return loop(ctx, 0)
	}
	group, ctx := errgroup.WithContext(ctx)
	for worker := range min(workers, n) {
		group.Go(func() error { return loop(ctx, worker) })
	}
	return group.Wait()
}

// Ranges is [For] over consecutive ranges [lo, hi) of at most size numbers.
func Ranges(ctx context.Context, workers, n, size int, do func(worker, lo, hi int) error) error {
	return For(ctx, workers, (n+size-1)/size, func(worker, i int) error {
		return do(worker, i*size, min(n, (i+1)*size))
	})
}

// Stream runs produce in the background and passes what it sends, from any of
// its goroutines, to consume on the calling goroutine. Beam's emitters need
// that: they are not safe for concurrent use, and they report failure by panic.
func Stream[T any](ctx context.Context, produce func(ctx context.Context, send func(T) error) error, consume func(T) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	values := make(chan T, 2*Threads())
	var produced error
	go func() {
		defer close(values)
		produced = produce(ctx, func(v T) error {
			select {
			case values <- v:
				return nil
			case <-ctx.Done():
				return ctx.Err()
			}
		})
	}()
	for v := range values {
		if err := consume(v); err != nil {
			cancel()
			for range values { // The producer may still be using the caller's data.
			}
			return err
		}
	}
	return produced
}
