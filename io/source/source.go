// Package source reads a job's input, from local files or Cloud Storage, for
// transforms.Search and package sink.
//
// [Open] lists the files in the launcher and looks at the start of the first, so
// that a wrong path or field fails at once. The rows are read only by workers:
// large plain files as several ranges, Parquet by row group.
package source

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/fields"
	"github.com/allpairs/allpairs/internal/index"
	"github.com/allpairs/allpairs/internal/rules"
	"github.com/allpairs/allpairs/internal/storage"
	"github.com/allpairs/allpairs/io/internal/format"
	"github.com/allpairs/allpairs/io/internal/format/input"
	"github.com/allpairs/allpairs/io/internal/format/rewrite"
)

// Options says what to read. Only Inputs is required. Errors name a field by its flag.
type Options struct {
	// Inputs and Against list the two collections: files, folders, globs, gs://
	// paths, or "-" for Stdin.
	// Against may be indexes instead.
	Inputs, Against []string
	// History lists the indexes of earlier rows, in the same ways.
	History []string
	// SaveIndex is sink.Options.Index. A glob or a folder of History leaves it out, and all that sort after it.
	SaveIndex string
	// Format is by default taken from each file's extension.
	Format string
	// IDField is "id" by default. TextField, which may be a list with commas, is
	// by default "text" or the only other field.
	IDField, TextField string
	// VectorField names a field of number lists, or with commas or a pattern such as "dim_*" several fields of numbers,
	// as the rows' dense vectors. TextField, by default "text" if there is one, is then only shown.
	VectorField string
	// MeritField is the field that transforms.Goal.Keep names, if it names one.
	MeritField string
	// Within lists fields, with commas. Only rows with equal values in all of them can match.
	Within string
	// FieldTypes says how the fields of Within and MeritField are compared, as in "zip=number,born=date". The
	// types are text, number, date, date:dmy, date:mdy, code and phone. A value that does not fit is a bad row.
	FieldTypes string
	// Missing has the values that count as empty in those fields and in the text fields, such as "NA".
	Missing []string
	// StripMarkup compares the text of HTML: without tags, scripts and styles, and with its entities decoded.
	StripMarkup bool
	// WithFields lists the fields for sink.Options.WithFields, with commas: "*" for all, and "_file" for a row's file.
	WithFields string
	// Encoding and Delimiter are detected by default.
	Encoding, Delimiter string
	// HeaderRow is the header's line from 1, or negative for none. By default it is detected.
	HeaderRow int
	// Sheet is by default a workbook's first whose header names the fields.
	Sheet string
	// These, unless empty, replace IDField, TextField, VectorField, Sheet and Within for Against.
	AgainstIDField, AgainstTextField, AgainstVectorField, AgainstSheet, AgainstWithin string
	// DecimalComma says that a weight such as 1,234 has a decimal comma.
	DecimalComma bool

	// AlwaysText says that even a text field of lists of numbers holds texts, not vectors.
	AlwaysText bool

	// SkipBadRows passes unreadable rows on to the sink. Otherwise the first fails the job.
	SkipBadRows bool
	// KeepTexts passes whole texts on to the sink, and KeepExcerpts what a report needs.
	KeepTexts, KeepExcerpts bool
	// KeepTextStarts passes on as much of each text as the summary and the warnings about groups quote.
	KeepTextStarts bool

	// Stdin, and any pipe among the inputs, is copied to a file under TempDir,
	// which workers must be able to read. The default is the system's folder.
	Stdin   io.Reader
	TempDir string

	// Memory, unless 0, is transforms.Params.Memory of a job on the direct runner. Ids, texts, edge
	// lists and matrices that outgrow it then go to TempDir, unless that is in Cloud Storage.
	Memory int64
}

// Validate reports every option that is out of range as a transforms.ErrUsage, or nil.
func (o Options) Validate() error {
	_, badTypes := fields.ParseTypes(o.FieldTypes)
	errs := []error{format.Validate(o.reading()), badTypes}
	if len(o.Inputs) == 0 {
		errs = append(errs, errors.New("there is no input; name a file, a folder or a glob, or - for standard input"))
	}
	if o.Format != "" && !slices.Contains(format.Names(), o.Format) {
		errs = append(errs, fmt.Errorf("format %q is unknown; use one of %s", o.Format, strings.Join(format.Names(), ", ")))
	}
	if o.AgainstWithin != "" && (o.Within == "" || len(o.Against) == 0) {
		errs = append(errs, errors.New("against_within names the second collection's fields for --within; give --within and --against too"))
	}
	if o.AgainstVectorField != "" && len(o.Against) == 0 {
		errs = append(errs, errors.New("against_vector_field names the second collection's vector; give --against too, or use --vector_field"))
	}
	errs = append(errs, rules.Indexes{History: len(o.History) > 0, Against: len(o.Against) > 0}.Check())
	all := slices.Concat(o.Inputs, o.Against, o.History)
	if slices.Contains(all, "") {
		errs = append(errs, errors.New("an input is an empty string; name a file"))
	}
	if at := slices.Index(all, "-"); at >= 0 && slices.Contains(all[at+1:], "-") {
		errs = append(errs, errors.New("standard input is named twice, and can be read only once; save it to a file"))
	}
	return fault.Usage(errors.Join(errs...))
}

// excerptBytes is how much of a text a report shows for each member of a group.
const excerptBytes = 100

func (o Options) reading() input.Options {
	r := input.Options{
		IDField: o.IDField, TextField: o.TextField, MeritField: o.MeritField, Encoding: o.Encoding, Delimiter: o.Delimiter, HeaderRow: max(input.NoHeader, o.HeaderRow),
		FormatGiven: o.Format != "", HasHistory: len(o.History) > 0, Sheet: o.Sheet, DecimalComma: o.DecimalComma, SkipBad: o.SkipBadRows, Names: o.KeepExcerpts,
		AgainstIDField: o.AgainstIDField, AgainstTextField: o.AgainstTextField, AgainstSheet: o.AgainstSheet,
		Within: o.Within, AgainstWithin: o.AgainstWithin, WithFields: o.WithFields, VectorField: o.VectorField, AgainstVectorField: o.AgainstVectorField,
		Missing: o.missingValues(), StripMarkup: o.StripMarkup,
	}
	if r.Budget = (spill.Budget{Memory: o.Memory, Direct: o.Memory > 0}); r.Budget.Direct && !storage.Remote(o.TempDir) {
		r.Budget.Dir = o.TempDir
	}
	if o.KeepTexts {
		r.LabelBytes = input.WholeTexts
	} else if o.KeepExcerpts {
		r.LabelBytes = excerptBytes
	} else if o.KeepTextStarts {
		r.LabelBytes = words.QuoteBytes
	}
	return r
}

// missingValues returns Missing in order, without repeats and without the space around each.
func (o Options) missingValues() []string {
	var values []string
	for _, value := range o.Missing {
		values = append(values, strings.TrimSpace(value))
	}
	values = slices.DeleteFunc(values, func(value string) bool { return value == "" })
	slices.Sort(values)
	return slices.Compact(values)
}

// An Input is the files of a job.
type Input struct {
	manifest input.Manifest
	warnings []string
	spooled  []string
	listed   map[string]listing
	use      *index.Use // or nil
}

// Open finds the files. Close the result when the job has ended.
func Open(ctx context.Context, o Options) (*Input, error) {
	if err := o.Validate(); err != nil {
		return nil, err
	}
	in := &Input{manifest: input.Manifest{Options: o.reading()}, listed: map[string]listing{}}
	err := in.findIndexes(ctx, o)
	if err == nil && in.use.Reads() {
		err = in.findAsSaved(ctx, &o)
	} else if err == nil {
		err = in.find(ctx, o, 0, o.Inputs)
	}
	if err == nil && len(o.Against) > 0 && !in.manifest.AgainstIndex {
		err = in.find(ctx, o, 1, o.Against)
	}
	if err == nil {
		err = cmp.Or(in.chooseVectors(ctx, o), in.checkKinds(o), in.checkWithin(o), in.chooseColumns())
	}
	if err == nil {
		err = in.chooseTypes(o)
	}
	if err == nil {
		err = in.settleDateOrders(ctx)
	}
	if err == nil {
		err = in.describe(o)
	}
	if err != nil {
		return nil, errors.Join(input.Blame(err), in.Close())
	}
	in.warnOfSelfMatch()
	return in, nil
}

// warnOfSelfMatch warns of a file that is in both collections with the same fields.
func (in *Input) warnOfSelfMatch() {
	m, left := &in.manifest, map[string]*input.File{}
	if !m.Against() {
		return
	}
	for _, f := range m.Files {
		path := storage.Resolve(f.Path)
		if f.Collection == 0 {
			left[path] = f
		} else if twin := left[path]; twin != nil {
			a, b := m.Options.Of(twin), m.Options.Of(f)
			if a.TextField == b.TextField && a.VectorField == b.VectorField && a.Sheet == b.Sheet {
				in.warnings = append(in.warnings, fmt.Sprintf("both sides have the one file %s, so each of its rows matches itself; to find the similar rows within it, leave out --against", f.Name))
			}
			return
		}
	}
}

func (in *Input) checkKinds(o Options) error {
	first := in.manifest.Files[0]
	numeric := format.Numeric(first.Format)
	dense := in.manifest.Options.Dense
	if sides := in.sides(); o.VectorField+o.AgainstVectorField != "" && !format.HasFields(sides[0].Format) && !format.HasFields(sides[1].Format) && !dense {
		return fault.Usage(fmt.Errorf("%s is read as %s, which has no fields for --vector_field; check --format, or drop that flag", first.Name, first.Format))
	}
	for _, f := range in.manifest.Files {
		if o.MeritField != "" && f.Collection == 0 && !format.HasFields(f.Format) {
			return fault.Usage(fmt.Errorf("%s is read as %s, which has no field %s for --keep; keep the first, the last, the longest or the commonest", f.Name, f.Format, words.Quote(o.MeritField)))
		}
		if format.Numeric(f.Format) != numeric || !dense && f.Format == input.NPY || dense && f.Format == input.Files {
			return mixedKinds(first, f)
		}
	}
	if (o.IDField != "" || o.TextField != "") && !format.HasFields(first.Format) && (!dense || !format.HasFields(in.sides()[1].Format)) {
		in.warnings = append(in.warnings, fmt.Sprintf("%s was read as %s, which has no fields for --id_field or --text_field to name; check --format", first.Name, first.Format))
	}
	if (numeric || dense) && o.StripMarkup {
		return fault.Usage(fmt.Errorf("%s holds vectors, which have no markup; drop --strip_markup", first.Name))
	}
	if numeric && o.KeepTexts {
		return fault.Usage(fmt.Errorf("%s holds vectors, which have no text; drop --with_text", first.Name))
	}
	return nil
}

// Paths lists the files and the indexes, local ones by their absolute paths.
func (in *Input) Paths() []string {
	var paths []string
	for _, f := range in.manifest.Files {
		paths = append(paths, f.Path)
	}
	for i := 0; in.use != nil && i < len(in.use.Read); i++ {
		paths = append(paths, in.use.Read[i].Path)
	}
	return paths
}

// CheckDedup reports why the first collection cannot be written back to a file of the given name, or nil.
// A job would fail for the same reason, but only after its search.
func (in *Input) CheckDedup(ctx context.Context, name string) error {
	_, err := rewrite.Check(ctx, &in.manifest, name)
	return err
}

// Close removes the copies of standard input and of pipes.
func (in *Input) Close() (err error) {
	for _, path := range in.spooled {
		err = errors.Join(err, storage.Remove(context.Background(), path))
	}
	return err
}

// Words reads a list of words, separated by white space or commas, with # for comments.
func Words(ctx context.Context, path string) ([]string, error) {
	in := &Input{}
	defer in.Close()
	files, _, err := in.listAnew(ctx, Options{}, path)
	if err != nil {
		return nil, input.Blame(err)
	}
	var list []string
	for _, f := range files {
		more, err := format.Words(ctx, f)
		if err != nil {
			return nil, err
		}
		list = append(list, more...)
	}
	return list, nil
}
