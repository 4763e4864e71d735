package sink

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"sync"
	"time"

	"github.com/allpairs/allpairs/io/internal/storage"
)

// A launcher that is interrupted cannot always stop its job. So it withdraws its claim,
// and the job replaces results only while the claim is there. The job in turn leaves a
// mark while it commits, so that the launcher does not remove the copies of the earlier
// results. Each writes its own sign before it reads the other's, so they cannot both go ahead.

// committing does the same within one process.
var committing sync.RWMutex

// commitWait is how long a launcher waits for a commit that is under way elsewhere.
const commitWait = 10 * time.Second

var errWithdrawn = errors.New("the launcher's claim is gone")

// watched reports whether a launcher waits for the job in another process.
func (d *delivery) watched() bool { return d.Options.Remote && !d.Options.Detached }

func (d *delivery) claimPath() string { return storage.Join(d.Results[0].Work, claimName) }

func (d *delivery) commitMark() string { return storage.Join(d.Results[0].Work, "committing") }

func exists(ctx context.Context, path string) (bool, error) {
	_, err := storage.Stat(ctx, path)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	return err == nil, err
}

// whileWanted runs the commit, unless the launcher has withdrawn.
func (d *delivery) whileWanted(ctx context.Context, commit func() error) error {
	committing.RLock()
	defer committing.RUnlock()
	if !d.watched() {
		return commit()
	}
	if err := storage.Write(ctx, d.commitMark(), func(io.Writer) error { return nil }); err != nil {
		return d.Results[0].fail(err)
	}
	defer func() { _ = storage.Remove(context.WithoutCancel(ctx), d.commitMark()) }() // The receipt tells the launcher too.
	if wanted, err := exists(ctx, d.claimPath()); !wanted {
		return cmp.Or(err, errWithdrawn)
	}
	return commit()
}

// afterFailure removes what a job has written since its launcher withdrew, which is then the cause of the failure.
func (d *delivery) afterFailure(ctx context.Context, failure error) error {
	if !d.watched() {
		return failure
	}
	if wanted, err := exists(ctx, d.claimPath()); wanted || err != nil {
		return failure
	}
	return errors.Join(fmt.Errorf("no result was replaced: the launcher was interrupted, or the workers do not share its folder %s; use gs:// or a shared file system",
		storage.Dir(d.Results[0].Work)), d.removeWork(ctx))
}

// withdraw makes sure that no commit starts, and that none is under way.
func (d *delivery) withdraw(ctx context.Context) error {
	if !d.watched() {
		return nil
	}
	if err := storage.Remove(ctx, d.claimPath()); err != nil {
		return err
	}
	for deadline := time.Now().Add(commitWait); time.Now().Before(deadline); time.Sleep(commitWait / 100) {
		if busy, err := exists(ctx, d.commitMark()); !busy {
			return err
		}
		if done, err := exists(ctx, d.receipt()); done || err != nil {
			return err
		}
	}
	return fmt.Errorf("the job was replacing its results, so some may be new; %s stays, with any earlier ones", d.Results[0].Work)
}
