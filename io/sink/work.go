package sink

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/index"
	"github.com/allpairs/allpairs/internal/storage"
	"github.com/allpairs/allpairs/io/internal/format/compress"
)

func init() { wire.RegisterSide(&piece{}) }

// workPrefix starts the name of every work folder.
const workPrefix = ".allpairs-"

// claimName is the file in a work folder by which a launcher shows that it wants the results.
const claimName = "launcher"

// claim makes the result's work folder. If the job ends with this process, the claim names the process.
// It fails if another program holds a file that the job could then not replace.
func (res *result) claim(ctx context.Context, o Options) error {
	if slices.ContainsFunc(res.Paths, inUse) {
		return storage.ErrInUse
	}
	host, _ := os.Hostname()
	namespace, _ := os.Readlink("/proc/self/ns/pid") // Containers may share a name, but not their processes.
	host += namespace
	remote := o.Remote || o.Detached
	if !storage.Remote(res.Work) {
		sweep(filepath.Dir(res.Work), host)
	}
	// Workers elsewhere may be another user's, whom only standard output is kept from.
	if res.Stream || !remote {
		if err := storage.MakePrivate(res.Work); err != nil {
			return err
		}
	}
	return storage.Write(ctx, storage.Join(res.Work, claimName), func(w io.Writer) (err error) {
		if !remote {
			_, err = fmt.Fprintln(w, host, os.Getpid())
		}
		return err
	})
}

// sweep removes the work folders of this machine's local jobs that were killed.
func sweep(parent, host string) {
	entries, _ := os.ReadDir(parent)
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name(), workPrefix) {
			continue
		}
		dir := filepath.Join(parent, entry.Name())
		note, _ := os.ReadFile(filepath.Join(dir, claimName))
		var theirs string
		var pid int
		if _, err := fmt.Sscan(string(note), &theirs, &pid); err != nil || theirs != host {
			continue
		}
		if processEnded(pid) {
			_ = os.RemoveAll(dir) // It may be another user's.
		}
	}
}

// findProcess and inUse are variables so that tests on any system can give Windows's answers.
var (
	findProcess = os.FindProcess
	inUse       = storage.InUse
)

// errNoSuchProcess is ERROR_INVALID_PARAMETER, which is how Windows says that no process has an id.
const errNoSuchProcess = syscall.Errno(87)

// processEnded reports whether a process is known to have ended. One that this user may not inspect is still running.
func processEnded(pid int) bool {
	process, err := findProcess(pid)
	if err != nil { // Only Windows fails here.
		return errors.Is(err, errNoSuchProcess)
	}
	defer func() { _ = process.Release() }()
	return errors.Is(process.Signal(syscall.Signal(0)), os.ErrProcessDone)
}

func (d *delivery) removeWork(ctx context.Context) (err error) {
	removed := map[string]bool{}
	for _, res := range d.Results {
		if !removed[res.Work] {
			removed[res.Work], err = true, errors.Join(err, storage.RemoveAll(ctx, res.Work))
		}
	}
	return err
}

// A piece is a finished file in a work folder: a whole result, or a part of the pairs.
type piece struct {
	Flag string
	Part int
	Path string
	// Frames has those in a piece of an index.
	Frames []index.Heading
}

func (p *piece) Code(c *wire.Codec) { wire.Gob(c, p) }

// spare returns a name in the work folder that no other attempt uses.
func (res *result) spare() string { return storage.Join(res.Work, res.Flag+"-"+rand.Text()) }

// writePiece makes a piece of what fill writes.
func (res *result) writePiece(ctx context.Context, fill func(io.Writer) error) (*piece, error) {
	p := &piece{Flag: res.Flag, Path: res.spare()}
	if res.Private {
		return p, res.fail(storage.WritePrivate(ctx, p.Path, fill))
	}
	return p, res.fail(storage.Write(ctx, p.Path, fill))
}

// writeCompressed is like writePiece, and compresses as the result's name says.
func (res *result) writeCompressed(ctx context.Context, fill func(io.Writer) error) (*piece, error) {
	return res.writePiece(ctx, func(w io.Writer) error { return res.compress(w, fill) })
}

func (res *result) compress(w io.Writer, fill func(io.Writer) error) error {
	compressor, err := compress.NewWriter(w, res.Compression)
	if err == nil {
		err = fill(compressor)
	}
	if err != nil {
		return err
	}
	return compressor.Close()
}
