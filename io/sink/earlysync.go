package sink

import "sync"

// The first piece of an index is most of the file, and is written before the join. Syncing it in the background lets
// the disk work during the join. The commit syncs the file again, but Linux reports a failed write only once. So the
// commit must also get the error of the early sync.

// earlySyncs has, for the path of each piece that is being synced, a func() error that waits for the outcome.
var earlySyncs sync.Map

// startEarlySync starts to sync a piece, if the commit will run in this process and so can learn the outcome.
func (d *delivery) startEarlySync(path string) {
	if d.Options.Remote || d.Options.Detached {
		return
	}
	outcome := sync.OnceValue(func() error { return syncFile(path) })
	earlySyncs.Store(path, outcome)
	go func() { _ = outcome() }()
}

// awaitEarlySync returns the error of a piece's early sync, if it had one. A failure is kept for a retried commit.
func awaitEarlySync(path string) error {
	outcome, started := earlySyncs.Load(path)
	if !started {
		return nil
	}
	if err := outcome.(func() error)(); err != nil {
		return err
	}
	earlySyncs.Delete(path)
	return nil
}
