// Package sink writes a job's results, to local files or Cloud Storage, each whole or not at all.
//
// Workers write pieces into a hidden work folder beside each result. Every
// attempt at a piece has a name of its own, and only the names that the runner
// passes on are used, so a retried bundle cannot double a row. When all pieces
// are there, one step joins them and gives the results their names. If it cannot
// replace one, it puts back those that it has already replaced. All this happens
// inside the graph, so a job needs no launcher to finish.
//
// A process that is killed during that step can leave new results beside old ones.
// The index is replaced after all others but the statistics, so a new index vouches for them.
package sink

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/allpairs/allpairs/internal/base/terminal"
	"github.com/allpairs/allpairs/internal/storage"
)

// Options says what to write. A path may be local, a gs:// object, or "-" for
// standard output. An empty one is not written. Errors name a field by its flag.
type Options struct {
	// Pairs, Groups and BadRows are tables: tsv, jsonl or parquet by their
	// extension, and otherwise CSV. Pairs may also be mtx, and Pairs and Groups xlsx.
	Pairs, Groups, BadRows string
	// Dedup is the input without its duplicates, Report an HTML page, and Stats JSON.
	Dedup, Report, Stats string
	// Index is the input as an index. It has the texts and the fields that the source has kept.
	Index string
	// Shards, unless 0, is the number of files that Pairs is cut into. The search's Goal.Shards must be a multiple of it.
	Shards int
	// WithText adds both texts to each pair. The source must have kept them.
	WithText bool
	// WithFields adds the fields that source.Options.WithFields names.
	WithFields bool
	// Unmatched adds a line for each left row without a match. It needs two collections, or Params.TopK.
	Unmatched bool
	// RawCSV leaves values as they are, even if a spreadsheet would run them as formulas.
	RawCSV bool

	// Title and Measure describe the job in the report.
	Title, Measure string
	// Deprecated: WholeWords has no effect.
	WholeWords bool

	// Detached says that the launcher does not wait, so the graph removes the work folders.
	Detached bool
	// Remote says that the job runs in other processes, and so may outlive the launcher.
	Remote bool
	// A result for standard output, a pipe or a device first goes to a file under
	// TempDir, which workers must be able to write. The default is the system's folder.
	TempDir string
}

// An Output is the results of one job, from before it starts until they are complete.
type Output struct {
	delivery delivery
	made     []string // local folders that were not there before
}

// Prepare checks that the results can be written and that none is among the
// inputs, and makes the work folders. Close the Output when the job has ended.
func Prepare(ctx context.Context, o Options, inputs []string) (*Output, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	p, err := newDelivery(ctx, o, inputs)
	if err != nil {
		return nil, err
	}
	out := &Output{delivery: p}
	for _, res := range p.Results {
		for dir := res.Work; !storage.Remote(dir) && dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
			if _, err := os.Stat(dir); errors.Is(err, fs.ErrNotExist) {
				out.made = append(out.made, dir)
			}
		}
		if err := res.claim(ctx, o); err != nil {
			return nil, errors.Join(res.fail(err), out.remove(context.WithoutCancel(ctx)))
		}
	}
	return out, nil
}

// errUnfinished says that a job ended without an error, and without its results.
var errUnfinished = errors.New("the job ended before it had written its results; it may have been cancelled")

// Finish passes on the results for stdout, pipes and devices, and returns a few
// lines for the user: the job's warnings, and its summary.
func (out *Output) Finish(ctx context.Context, stdout io.Writer) (warnings []string, summary string, err error) {
	var text strings.Builder
	if err := storage.Copy(ctx, &text, out.delivery.receipt()); errors.Is(err, fs.ErrNotExist) {
		return nil, "", errUnfinished
	} else if err != nil {
		return nil, "", err
	}
	var s statistics
	if err := json.Unmarshal([]byte(text.String()), &s); err != nil {
		return nil, "", fmt.Errorf("the job's statistics are unreadable: %w", err)
	}
	for _, res := range out.delivery.Results {
		if res.Stream {
			if err := res.pour(ctx, stdout); err != nil {
				return nil, "", fmt.Errorf("cannot write %s: %w", res.title(), storage.Reason(err))
			}
		}
	}
	return s.Warnings, s.summary(&out.delivery), nil
}

func (res *result) pour(ctx context.Context, stdout io.Writer) error {
	content := func(w io.Writer) error { return storage.Copy(ctx, w, res.Paths[0]) }
	if res.Name == "-" || res.Name == "/dev/stdout" {
		return terminal.Write(stdout, content)
	}
	device, err := os.OpenFile(res.Name, os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	return errors.Join(terminal.Write(device, content), device.Close())
}

// Close removes the work folders. A Remote job that still runs then replaces no result,
// so do not call it while one is to go on.
func (out *Output) Close() error {
	committing.Lock()
	defer committing.Unlock()
	ctx := context.Background()
	if err := out.delivery.withdraw(ctx); err != nil {
		return err
	}
	return out.remove(ctx)
}

// remove removes the work folders, and the empty folders that were made for them.
func (out *Output) remove(ctx context.Context) error {
	err := out.delivery.removeWork(ctx)
	slices.SortFunc(out.made, func(a, b string) int { return len(b) - len(a) })
	for _, dir := range out.made {
		_ = os.Remove(dir) // It stays if it has a result.
	}
	return err
}
