package input

import (
	"context"
	"errors"
	"io/fs"

	"github.com/allpairs/allpairs/internal/base/parallel"
	"github.com/allpairs/allpairs/internal/storage"
)

var errChanged = errors.New("it changed while the job was running; run the job again once the file is complete, or on a copy")

// CheckUnchanged fails if a file is no longer the one that was listed. A job reads a
// file in several steps, and would otherwise mix the rows of two versions.
func CheckUnchanged(ctx context.Context, files ...*File) error {
	return parallel.For(ctx, 64, len(files), func(_, i int) error {
		f := files[i]
		if f.Version == 0 {
			return nil
		}
		now, err := storage.Stat(ctx, f.Path)
		if errors.Is(err, fs.ErrNotExist) || err == nil && (now.Size != f.Size || now.Version != f.Version) {
			err = errChanged
		}
		return f.Fail(err)
	})
}
