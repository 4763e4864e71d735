package main

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"github.com/zeebo/xxh3"
)

// A workload is a job. Its number of pairs, unless 0, is checked on every run.
type workload struct {
	name  string
	Flags []string
	Pairs int64
}

// flag returns the value of one of the workload's flags, or "".
func (w workload) flag(name string) string {
	for _, f := range w.Flags {
		if value, ok := strings.CutPrefix(f, "--"+name+"="); ok {
			return value
		}
	}
	return ""
}

// with returns the workload with more flags that leave its pairs as they are.
func (w workload) with(flags ...string) workload {
	w.Flags = slices.Concat(w.Flags, flags)
	return w
}

// changed returns a workload with other pairs: without one flag, and with some others.
func (w workload) changed(drop string, flags ...string) workload {
	kept := slices.DeleteFunc(slices.Clone(w.Flags), func(f string) bool { return strings.HasPrefix(f, "--"+drop+"=") })
	return workload{name: w.name, Flags: append(kept, flags...)}
}

// load reads the named workloads of a folder, or all, and makes uncompressed copies of their inputs.
func (b *bench) load(dir string, names []string) error {
	var all map[string]workload
	text, err := os.ReadFile(filepath.Join(dir, "workloads.json"))
	if err == nil {
		err = json.Unmarshal(text, &all)
	}
	if err != nil {
		return fmt.Errorf("cannot read the workloads of --data=%s: %w", dir, err)
	}
	if len(names) == 0 {
		names = slices.Sorted(maps.Keys(all))
	}
	for _, name := range names {
		w, known := all[name]
		if !known {
			return fmt.Errorf("there is no workload %q; use one of %s", name, strings.Join(slices.Sorted(maps.Keys(all)), ", "))
		}
		path, err := b.uncompressed(filepath.Join(dir, w.flag("input")))
		if err != nil {
			return err
		}
		b.workloads = append(b.workloads, workload{name, w.changed("input", "--input="+path).Flags, w.Pairs})
	}
	return nil
}

// named returns a workload that a suite is about.
func (b *bench) named(name string) (workload, error) {
	if at := slices.IndexFunc(b.workloads, func(w workload) bool { return w.name == name }); at >= 0 {
		return b.workloads[at], nil
	}
	return workload{}, fmt.Errorf("this suite needs the workload %s", name)
}

func (b *bench) uncompressed(path string) (string, error) {
	ext := filepath.Ext(path)
	info, err := os.Stat(path)
	if err != nil || ext != ".gz" && ext != ".zst" {
		return path, err
	}
	name := fmt.Sprintf("%x-%s", xxh3.HashString(fmt.Sprint(path, info.Size(), info.ModTime())), strings.TrimSuffix(filepath.Base(path), ext))
	return b.cached(name, func(w *bufio.Writer) error {
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		defer file.Close()
		var content io.Reader
		if ext == ".gz" {
			content, err = gzip.NewReader(file)
		} else {
			content, err = zstd.NewReader(file, zstd.WithDecoderConcurrency(1))
		}
		if err == nil {
			_, err = io.Copy(w, content)
		}
		return err
	})
}

// cached returns the path of a file in the cache, which fill writes if it is not there yet.
func (b *bench) cached(name string, fill func(*bufio.Writer) error) (string, error) {
	path := filepath.Join(b.dir, name)
	if _, err := os.Stat(path); err == nil {
		return path, nil
	}
	file, err := os.CreateTemp(b.scratch, "")
	if err != nil {
		return "", err
	}
	w := bufio.NewWriter(file)
	if err := errors.Join(fill(w), w.Flush(), file.Sync(), file.Close(), os.MkdirAll(filepath.Dir(path), 0o777)); err != nil {
		return "", err
	}
	return path, os.Rename(file.Name(), path)
}
