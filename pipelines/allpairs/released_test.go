package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"
)

func TestReleasedCommandLinesGiveTheSameOutput(t *testing.T) {
	lines, _ := filepath.Glob("../../testdata/released/*/args")
	if len(lines) < 29 {
		t.Fatalf("found only %v", lines)
	}
	for _, line := range lines {
		released := filepath.Dir(line)
		t.Run(filepath.Base(released), func(t *testing.T) {
			t.Parallel()
			want, got := &desk{T: t, dir: released}, newDesk(t)
			got.must(os.CopyFS(got.dir, os.DirFS("../../testdata")))
			got.dir = filepath.Join(got.dir, "released", "new")
			got.write("args", want.read("args"))
			stdout, _ := got.run(want.read("args"))
			got.write("stdout", stdout)

			names := want.names()
			if !slices.Equal(got.names(), names) {
				t.Fatalf("got the files %v, want %v", got.names(), names)
			}
			for _, name := range names {
				if name == "stats.json" {
					got.hasReleasedStats(name, want.read(name))
				} else {
					got.has(name, want.read(name))
				}
			}
		})
	}
}

func (d *desk) names() (names []string) {
	entries, err := os.ReadDir(d.dir)
	d.must(err)
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

// hasReleasedStats allows new keys. Every released key must keep its type, and
// those that describe the data and the result, rather than the work, their value.
func (d *desk) hasReleasedStats(name, released string) {
	var got, want map[string]any
	d.must(json.Unmarshal([]byte(d.read(name)), &got))
	d.must(json.Unmarshal([]byte(released), &want))
	d.hasKeys(got, want)
	for _, key := range []string{
		"rows", "against_rows", "distinct_rows", "empty_rows", "bad_rows", "binary_files", "dimensions", "nonzeros",
		"threshold", "top_k", "pairs", "groups", "kept_rows",
	} {
		if got[key] != want[key] {
			d.Errorf("%s is %v, want %v", key, got[key], want[key])
		}
	}
}

func (d *desk) hasKeys(got, want map[string]any) {
	for key, released := range want {
		value, present := got[key]
		if !present || reflect.TypeOf(value) != reflect.TypeOf(released) {
			d.Errorf("%s is %#v, want something like %#v", key, value, released)
		} else if inner, nested := released.(map[string]any); nested {
			d.hasKeys(value.(map[string]any), inner)
		}
	}
}
