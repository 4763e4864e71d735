package job

import (
	"context"
	"fmt"
	"os"
	"runtime"
	"runtime/pprof"

	"github.com/allpairs/allpairs/internal/base/memory"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/runners"
)

// leastPromisedBytes is the least budget that a job keeps. Below it, the program and its batches take most.
const leastPromisedBytes = 256 << 20

// overdraft returns a warning if the job has clearly broken a budget that it should have kept.
func (o *Options) overdraft(r *runners.Runner) []string {
	budget, needed := memory.Budget(o.params.Memory), memory.Needed()
	if !r.Direct || budget < leastPromisedBytes || needed <= budget+budget/4 {
		return nil
	}
	return []string{fmt.Sprintf("the job needed about %s, more than --memory; a row, a Parquet page, an Arrow record batch or a workbook must fit whole, "+
		"and so must 30 to 50 bytes for each row; save the input in smaller such units, or raise --memory", words.Bytes(needed))}
}

// tuneProcess sets this process's threads and garbage collector, and starts any profile.
func (o *Options) tuneProcess(ctx context.Context, r *runners.Runner) (stop func(), err error) {
	if o.threads > 0 {
		runtime.GOMAXPROCS(min(o.threads, 1024))
	}
	if r.Direct { // Each thread has some batches on their way, which the budget must hold too.
		const threadBytes, leastThreads = 96 << 20, 2
		runtime.GOMAXPROCS(int(min(int64(runtime.GOMAXPROCS(0)), max(leastThreads, memory.Budget(o.params.Memory)/threadBytes))))
	}
	// Huge pages are not given back in part, which a smaller budget needs.
	if r.Local && memory.Budget(o.params.Memory) > memory.AmpleBytes && os.Getenv("GOMEMLIMIT") == "" {
		memory.PrepareHeap()
	}
	if r.Local && os.Getenv("GOGC")+os.Getenv("GOMEMLIMIT") == "" {
		go memory.CollectWithin(ctx, memory.Budget(o.params.Memory))
	}
	if o.cpuProfile == "" {
		return func() {}, nil
	}
	file, err := os.Create(o.cpuProfile)
	if err == nil {
		err = pprof.StartCPUProfile(file)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot write the profile: %w", err)
	}
	return func() {
		pprof.StopCPUProfile()
		_ = file.Close() // A lost profile must not fail the job.
	}, nil
}
