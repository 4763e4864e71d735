package sink

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/progress"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/storage"
	"github.com/allpairs/allpairs/io/internal/format"
	"github.com/allpairs/allpairs/io/internal/format/compress"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// The results, by their flags.
const (
	pairsFlag, groupsFlag, badRowsFlag = "output", "groups", "bad_rows"
	dedupFlag, reportFlag, statsFlag   = "dedup", "report", "stats"
	indexFlag                          = "save_index"
)

// A delivery is what the workers know of the results.
type delivery struct {
	Options Options
	Results []*result
	// Start is the Unix time in nanoseconds.
	Start    int64
	Warnings []string
}

func (d delivery) MarshalJSON() ([]byte, error) { return wire.MarshalGob(d) }

func (d *delivery) UnmarshalJSON(text []byte) error { return wire.UnmarshalGob(text, d) }

// A result is one of the things that a job writes, such as its pairs or its report.
type result struct {
	Flag, Name string
	// Paths has the file, or the shards. For a Stream it is a file in the work folder.
	Paths           []string
	Stream, Sharded bool
	Work            string
	// Private says that only their owner may read its pieces. Remote workers may be another
	// user than the launcher, and then the private work folder alone keeps others out.
	Private bool
	// Kind is a table's format, and Compression an extension such as ".gz".
	Kind, Compression string
}

func (o Options) results() (results []*result) {
	for _, res := range []*result{
		{Flag: pairsFlag, Name: o.Pairs, Sharded: o.Shards > 0}, {Flag: groupsFlag, Name: o.Groups}, {Flag: dedupFlag, Name: o.Dedup},
		{Flag: badRowsFlag, Name: o.BadRows}, {Flag: reportFlag, Name: o.Report}, {Flag: statsFlag, Name: o.Stats}, {Flag: indexFlag, Name: o.Index},
	} {
		_, res.Compression = format.Extension(res.Name)
		if res.Flag == pairsFlag || res.Flag == groupsFlag || res.Flag == badRowsFlag {
			if res.Kind = format.ByExtension(res.Name); res.Kind == "" || res.Kind == input.Lines {
				res.Kind = "csv"
			}
		}
		if res.Name != "" {
			results = append(results, res)
		}
	}
	return results
}

const maxShards = 10_000

var extensionAdvice = map[string]string{dedupFlag: "use the input's extension", reportFlag: "use .html", statsFlag: "use .json", indexFlag: "use .index, or no extension"}

// Validate reports every option that is out of range or contradicts another as a transforms.ErrUsage, or nil.
func (o Options) Validate() error {
	var p fault.Problems
	results := o.results()
	for _, res := range results {
		p.Check(slices.Contains([]string{"", "csv", "tsv", "jsonl", "parquet"}, res.Kind) || res.Kind == "mtx" && res.Flag == pairsFlag || res.Kind == "xlsx" && res.Flag != badRowsFlag,
			"%s %s would be %s, which is not written; use .csv, .tsv, .jsonl or .parquet, .xlsx for pairs or groups, or .mtx for pairs", res.Flag, res.Name, res.Kind)
		p.Check(!res.inParquet() || res.Compression == "", "%s %s is compressed inside already; drop the %s", res.Flag, res.Name, res.Compression)
		p.Check(res.Compression == "" || slices.Contains(compress.Written, res.Compression), "%s %s cannot be written as %s; use .gz or .zst", res.Flag, res.Name, res.Compression)
		extension, _ := format.Extension(res.Name)
		p.Check(res.Flag != indexFlag || res.Compression == "" && format.ByExtension(res.Name) == "", "%s %s would not be what its name says; %s", res.Flag, res.Name, extensionAdvice[res.Flag])
		p.Check(!input.ForeignExtension(extension) && (res.Flag != reportFlag && res.Flag != statsFlag || !format.Binary(format.ByExtension(res.Name))),
			"%s %s cannot be written as %s; %s", res.Flag, res.Name, extension, cmp.Or(extensionAdvice[res.Flag], "use .csv, .tsv, .jsonl or .parquet"))
		for _, flag := range o.additions() {
			p.Check(res.Kind != "mtx", "%s does not fit in mtx, which holds only the row numbers of pairs; use another format", flag)
		}
		p.Check(res.Name != "-" || !o.Detached, "%s cannot go to standard output when the launcher does not wait; name a file, or drop --async", res.Flag)
	}
	p.Check(len(results) > 0, "no result is named; give an output")
	p.Check(0 <= o.Shards && o.Shards <= maxShards, "shards %d is out of range; use 1 to %d", o.Shards, maxShards)
	p.Check(o.Shards == 0 || o.Pairs != "" && o.Pairs != "-", "shards needs a file name for the pairs; give --output")
	for _, flag := range o.additions() {
		p.Check(o.Pairs != "" || o.Index != "" && flag != "unmatched", "%s adds to the pairs, and none are written; give --output", flag)
	}
	return p.Err()
}

// additions returns the flags that add to the pairs, of those that are set.
func (o Options) additions() (flags []string) {
	for flag, set := range map[string]bool{"with_text": o.WithText, "with_fields": o.WithFields, "unmatched": o.Unmatched} {
		if set {
			flags = append(flags, flag)
		}
	}
	slices.Sort(flags)
	return flags
}

// inParquet reports whether the result's pieces are.
func (res *result) inParquet() bool { return res.Kind == "parquet" || res.Kind == "xlsx" }

func newDelivery(ctx context.Context, o Options, inputs []string) (delivery, error) {
	d, job := delivery{Options: o, Results: o.results(), Start: time.Now().UnixNano()}, workPrefix+strings.ToLower(rand.Text()[:12])
	taken := map[string]string{}
	for _, res := range d.Results {
		if err := res.locate(ctx, o, job); err != nil {
			return d, err
		}
		names := res.Paths
		if res.Stream {
			names = []string{res.Name}
		}
		for _, name := range names {
			if other, ok := taken[name]; ok && name != os.DevNull {
				return d, fault.Usage(fmt.Errorf("--%s and --%s both write %s; give each its own file", other, res.Flag, res.Name))
			}
			taken[name] = res.Flag
		}
		if stale := res.staleShard(ctx); stale != "" {
			d.Warnings = append(d.Warnings, stale+" is from a run with another number of shards; delete those, or a glob will read their pairs too")
		}
		if among(res.Paths, inputs) {
			return d, fault.Usage(fmt.Errorf("--%s=%s is also an input, and would be overwritten; write it elsewhere", res.Flag, res.Name))
		}
	}
	return d, nil
}

// locate sets the result's paths and its work folder.
func (res *result) locate(ctx context.Context, o Options, job string) error {
	path, err := storage.Abs(res.Name)
	if err != nil {
		return err
	}
	entry, err := storage.Stat(ctx, path)
	switch res.Stream = res.Name == "-" || entry.Stream || storage.Descriptor(path); {
	case res.Stream && (o.Detached || res.Sharded):
		return fault.Usage(fmt.Errorf("--%s=%s is not a file, which --async and --shards need; name one", res.Flag, res.Name))
	case res.Stream:
		res.Work, err = storage.Abs(storage.Join(cmp.Or(o.TempDir, os.TempDir()), job))
		res.Paths, res.Private = []string{storage.Join(res.Work, res.Flag)}, !o.Remote
		return err
	case entry.Dir || strings.HasSuffix(res.Name, "/") || storage.Remote(path) && strings.Count(path, "/") < 3:
		return fault.Usage(fmt.Errorf("--%s=%s is a folder; name a file in it", res.Flag, res.Name))
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return res.fail(err)
	}
	if res.Paths = []string{path}; res.Sharded {
		res.Paths = shardNames(path, o.Shards)
	}
	for i, path := range res.Paths {
		res.Paths[i] = storage.Resolve(path)
		if storage.ReadOnly(path) {
			return res.fail(errReadOnly)
		}
	}
	res.Work = storage.Join(storage.Dir(res.Paths[0]), job)
	return nil
}

var errReadOnly = errors.New("it is read-only; allow writing with chmod u+w, or write elsewhere")

func shardNames(path string, shards int) (names []string) {
	ext, compression := format.Extension(path)
	stem := len(path) - len(ext) - len(compression)
	for i := range shards {
		names = append(names, fmt.Sprintf("%s-%05d-of-%05d%s", path[:stem], i, shards, path[stem:]))
	}
	return names
}

// firstShard matches what stands before and after the number of shards.
var firstShard = regexp.MustCompile(`\A(.*-00000-of-)\d{5}(.*)\z`)

// staleShard returns a file that looks like one of the result's shards and is not, or "".
func (res *result) staleShard(ctx context.Context) string {
	if !res.Sharded {
		return ""
	}
	first := res.Paths[0]
	name := firstShard.FindStringSubmatch(filepath.Base(first))
	if name == nil { // The shard is a link to another name.
		return ""
	}
	entries, _ := storage.Glob(ctx, storage.Dir(first), storage.Literal(name[1])+"?????"+storage.Literal(name[2])) // It is only for a warning.
	for _, e := range entries {
		if e.Path != first {
			return e.Path
		}
	}
	return ""
}

// among reports whether one of the paths is an input, under whatever name.
func among(paths, inputs []string) bool {
	var existing []fs.FileInfo
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil {
			existing = append(existing, info)
		} else if storage.Remote(path) && slices.Contains(inputs, path) {
			return true
		}
	}
	return len(existing) > 0 && slices.ContainsFunc(inputs, func(input string) bool {
		info, err := os.Stat(input)
		return err == nil && slices.ContainsFunc(existing, func(e fs.FileInfo) bool { return os.SameFile(e, info) })
	})
}

func (d *delivery) result(flag string) *result {
	if at := slices.IndexFunc(d.Results, func(res *result) bool { return res.Flag == flag }); at >= 0 {
		return d.Results[at]
	}
	return nil
}

// advance reports that a further share of the pairs or of the dedup is written. The other results take no time beside them.
func (d *delivery) advance(share float64) {
	if d.Options.Pairs != "" && d.Options.Dedup != "" {
		share /= 2
	}
	progress.Write.Add(share)
}

// receipt is the file whose presence tells the launcher that the results are complete.
func (d *delivery) receipt() string { return storage.Join(d.Results[0].Work, "done.json") }

// title returns the result's name in messages.
func (res *result) title() string {
	switch {
	case res.Name == "-":
		return "standard output"
	case res.Sharded && res.Paths != nil:
		return strings.Replace(shardNames(res.Name, len(res.Paths))[0], "-00000-of-", "-*-of-", 1)
	}
	return res.Name
}

func (res *result) fail(err error) error {
	if err == nil || input.Located(err) {
		return err
	}
	if res.Stream {
		return fmt.Errorf("cannot keep %s in the temporary folder %s: %w; name another with --temp_location", res.title(), storage.Dir(res.Work), storage.Reason(err))
	}
	return fmt.Errorf("cannot write %s: %w", res.title(), storage.Reason(err))
}
