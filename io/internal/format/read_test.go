package format_test

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/io/internal/format"
	"github.com/allpairs/allpairs/io/internal/format/compress"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// A reading is all that was read from a file.
type reading struct {
	// rows has "id=text", for sparse vectors "id=key:weight ...", or for dense ones "id=[value ...]". An edge list has a row for each run of lines.
	rows     []string
	bad      []records.BadRow
	warnings []string
}

func (r reading) String() string { return strings.Join(r.rows, "|") }

func save(t testing.TB, name, content string) *input.File {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o666); err != nil {
		t.Fatal(err)
	}
	return &input.File{Path: path, Name: name, Size: int64(len(content)), Format: format.ByExtension(name)}
}

func read(f *input.File, o input.Options) (reading, error) {
	ctx, r := context.Background(), reading{}
	var labels []*records.Labels
	var tally stats.Tally
	splits, err := format.Splits(ctx, []*input.File{f}, o)
	for i := 0; i < len(splits) && err == nil; i++ {
		err = format.Read(ctx, splits[i], o, func(int64) {}, func(parse input.Parser) error {
			b, err := parse()
			if err == nil {
				tally.Add(&b.Tally)
				labels, r.rows = append(labels, b.Labels), append(r.rows, contents(b.Records)...)
			}
			return err
		})
	}
	var before records.Offset
	for _, l := range labels {
		for i := range l.Rows {
			r.rows[before.Rows+i] = string(l.AppendID(nil, i, before)) + "=" + r.rows[before.Rows+i]
		}
		for _, bad := range l.Bad {
			r.bad = append(r.bad, bad.After(before))
		}
		before = records.Offset{Rows: before.Rows + l.Rows, Lines: before.Lines + l.Lines}
	}
	r.warnings = tally.Warnings()
	return r, err
}

func contents(r *records.Batch) (rows []string) {
	for i := range r.Texts.Len() {
		rows = append(rows, string(r.Texts.At(i)))
	}
	for lo := 0; lo < r.Values.Len(); lo += r.Length {
		values := make([]float64, r.Length)
		for d := range values {
			values[d] = r.Values.At(lo + d)
		}
		rows = append(rows, fmt.Sprint(values))
	}
	for i := range r.Ends {
		sums, features := map[uint64]float64{}, []string{}
		for k, hi := packed.Span(r.Ends, i); k < hi; k++ {
			sums[r.Keys[k]] += r.Weights[k]
		}
		for _, key := range slices.Sorted(maps.Keys(sums)) {
			features = append(features, fmt.Sprint(key, ":", sums[key]))
		}
		rows = append(rows, strings.Join(features, " "))
	}
	return rows
}

func compressed(t testing.TB, extension string, members ...string) string {
	var out bytes.Buffer
	for _, member := range members {
		w, err := compress.NewWriter(&out, extension)
		if err == nil {
			_, err = w.Write([]byte(member))
		}
		if err != nil || w.Close() != nil {
			t.Fatal("cannot compress: ", err)
		}
	}
	return out.String()
}

// A sample is a file, and either its rows or a part of its error.
type sample struct {
	name, content string
	input.Options
	want string
}

func checkRows(t *testing.T, samples map[string]sample) {
	for name, s := range samples {
		t.Run(name, func(t *testing.T) {
			if got, err := read(save(t, s.name, s.content), s.Options); err != nil || got.String() != s.want {
				t.Errorf("got  %q, %v\nwant %q", got, err, s.want)
			}
		})
	}
}

func checkErrors(t *testing.T, samples map[string]sample) {
	for name, s := range samples {
		t.Run(name, func(t *testing.T) {
			if got, err := read(save(t, s.name, s.content), s.Options); err == nil || !strings.Contains(err.Error(), s.want) {
				t.Errorf("got %q, %v\nwant an error with %q", got, err, s.want)
			}
		})
	}
}
