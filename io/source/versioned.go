package source

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/allpairs/allpairs/internal/storage"
	"github.com/allpairs/allpairs/io/internal/format"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// Delta Lake, Iceberg and Hudi keep the data files of a table's old versions beside those of the current one.
// Only the table's log says which count, so reading them all would bring deleted rows back and double others.

// A tableDetector recognises such tables by their logs, which a glob of the data files does not list.
type tableDetector struct {
	// checked has the folders that are known to be no table's, and remoteChecks counts those in a bucket.
	checked      map[string]bool
	remoteChecks int
}

// maxRemoteChecks bounds the folders that are checked in a bucket, where each takes a few requests.
const maxRemoteChecks = 32

func newTableDetector() *tableDetector { return &tableDetector{checked: map[string]bool{}} }

// refuseVersioned fails if one of the files is a data file of such a table.
func (d *tableDetector) refuseVersioned(ctx context.Context, files []*input.File) error {
	for _, f := range files {
		extension, _ := format.Extension(f.Name)
		if !slices.Contains([]string{".parquet", ".orc", ".avro"}, extension) {
			continue
		}
		dir := abovePartitions(storage.Dir(f.Path))
		if d.checked[dir] || storage.Remote(dir) && d.remoteChecks == maxRemoteChecks {
			continue
		}
		d.checked[dir] = true
		if storage.Remote(dir) {
			d.remoteChecks++
		}
		if kind, root := tableOf(ctx, dir); kind != "" {
			return fmt.Errorf("%s is %s table, whose files also hold old versions and deleted rows; "+
				"export its current rows as Parquet, and name that as the input", root, kind)
		}
	}
	return nil
}

// tableOf returns the kind and the folder of the table that keeps its data files in dir. The kind is "" if none does.
func tableOf(ctx context.Context, dir string) (kind, root string) {
	const randomPrefixBytes = 2 // Delta may spread its files over folders with such short names.
	roots := []string{dir}
	if parent, ok := parentOf(dir); ok && len(baseName(dir)) == randomPrefixBytes {
		roots = append(roots, parent)
	}
	for _, root := range roots {
		if isFolder(ctx, storage.Join(root, "_delta_log")) {
			return "a Delta", root
		}
	}
	if isFolder(ctx, storage.Join(dir, ".hoodie")) {
		return "a Hudi", dir
	}
	// Iceberg has a folder "metadata" beside "data", below which there may be any number of levels.
	for ok := true; ok; dir, ok = parentOf(dir) {
		root, hasParent := parentOf(dir)
		if hasParent && baseName(dir) == "data" && isFolder(ctx, storage.Join(root, "metadata")) {
			versions, _ := storage.Glob(ctx, storage.Join(root, "metadata"), "*.metadata.json{,.gz}")
			if len(versions) > 0 {
				return "an Iceberg", root
			}
		}
	}
	return "", ""
}

// abovePartitions returns a folder without the likes of lang=en at its end.
func abovePartitions(dir string) string {
	for {
		parent, ok := parentOf(dir)
		if !ok || !strings.Contains(baseName(dir), "=") {
			return dir
		}
		dir = parent
	}
}

// parentOf returns the folder above an absolute one, unless that is a root or a bucket.
func parentOf(dir string) (parent string, ok bool) {
	if storage.Remote(dir) {
		return storage.Dir(dir), strings.Count(dir, "/") > 2
	}
	parent = filepath.Dir(dir)
	return parent, parent != dir
}

// isFolder takes one that cannot be looked at for none, since the user need not be allowed to see beside the input.
func isFolder(ctx context.Context, path string) bool {
	entry, err := storage.Stat(ctx, path)
	return err == nil && entry.Dir
}
