package sink

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"sync"
	"time"

	"github.com/allpairs/allpairs/internal/storage"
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
// If the commit fails halfway, the mark stays, and with it the copies of the earlier results.
func (d *delivery) whileWanted(ctx context.Context, commit func() error) (err error) {
	committing.RLock()
	defer committing.RUnlock()
	mark := func() error {
		return d.Results[0].fail(storage.Write(context.WithoutCancel(ctx), d.commitMark(), func(io.Writer) error { return nil }))
	}
	if !d.watched() {
		if err = commit(); errors.Is(err, errNotTakenBack) {
			return errors.Join(err, mark())
		}
		return err
	}
	if err := mark(); err != nil {
		return err
	}
	wanted, err := exists(ctx, d.claimPath())
	if wanted {
		err = commit()
	} else if err == nil {
		err = errWithdrawn
	}
	if !errors.Is(err, errNotTakenBack) {
		_ = storage.Remove(context.WithoutCancel(ctx), d.commitMark()) // The receipt tells the launcher too.
	}
	return err
}

// afterFailure removes what a job has written since its launcher withdrew, which is then the cause of the failure.
func (d *delivery) afterFailure(ctx context.Context, failure error) error {
	if !d.watched() || errors.Is(failure, errNotTakenBack) {
		return failure
	}
	if wanted, err := exists(ctx, d.claimPath()); wanted || err != nil {
		return failure
	}
	return errors.Join(fmt.Errorf("no result was replaced: the launcher was interrupted, or the workers do not share its folder %s; use gs:// or a shared file system",
		storage.Dir(d.Results[0].Work)), d.removeWork(ctx))
}

// withdraw makes sure that no commit starts, and that none is under way or was left halfway.
func (d *delivery) withdraw(ctx context.Context) error {
	deadline := time.Now()
	if d.watched() {
		if err := storage.Remove(ctx, d.claimPath()); err != nil {
			return err
		}
		deadline = deadline.Add(commitWait)
	}
	for ; ; time.Sleep(commitWait / 100) {
		if busy, err := exists(ctx, d.commitMark()); !busy {
			return err
		}
		if done, err := exists(ctx, d.receipt()); done || err != nil {
			return err
		}
		if !time.Now().Before(deadline) {
			return fmt.Errorf("some results may be new and others not; the folder %s beside each stays, with a copy of the earlier one", filepath.Base(d.Results[0].Work))
		}
	}
}
