package job

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/allpairs/allpairs/io/sink"
	"github.com/allpairs/allpairs/io/source"
	"github.com/allpairs/allpairs/transforms"
)

// Options is the command line, apart from the flags of Beam and glog.
type Options struct {
	source source.Options
	params transforms.Params
	sink   sink.Options

	// For the summary, presetLine spells the preset out, and indexLine what an index has settled.
	preset, presetLine, indexLine string
	// given has the flags of the command line.
	given                     map[string]string
	stopWords, grouping, keep string
	threads                   int
	oneToOne, quiet           bool
	cpuProfile                string

	// spaced has the flags whose value the shell may have taken from a glob.
	spaced []spacedFlag

	help, helpAll, version bool
}

// flags defines the flags. Their descriptions are in help.txt.
func (o *Options) flags() *flag.FlagSet {
	set, in, p, out := flag.NewFlagSet("allpairs", flag.ContinueOnError), &o.source, &o.params, &o.sink
	for name, field := range map[string]*string{
		"format": &in.Format, "id_field": &in.IDField, "encoding": &in.Encoding, "delimiter": &in.Delimiter, "sheet": &in.Sheet,
		"against_id_field": &in.AgainstIDField, "against_sheet": &in.AgainstSheet, "punctuation": &p.Punctuation,
		"preset": &o.preset, "analyzer": &p.Analyzer, "weighting": &p.Weighting, "stop_words": &o.stopWords, "measure": (*string)(&p.Measure), "grouping": &o.grouping, "keep": &o.keep,
		"output": &out.Pairs, "groups": &out.Groups, "dedup": &out.Dedup, "report": &out.Report, "stats": &out.Stats, "bad_rows": &out.BadRows, "save_index": &out.Index,
		"binning": &p.Binning, "pruning": &p.Pruning, "accumulate": &p.Accumulate, "kernel": &p.Kernel, "simd": &p.SIMD, "cpu_profile": &o.cpuProfile,
	} {
		set.StringVar(field, name, "", "")
	}
	for name, field := range map[string]*bool{
		"decimal_comma": &in.DecimalComma, "sublinear_tf": &p.SublinearTF, "fold": &p.Fold, "strip_accents": &p.StripAccents, "with_text": &out.WithText, "raw_csv": &out.RawCSV,
		"strip_markup": &in.StripMarkup, "one_to_one": &o.oneToOne, "unmatched": &out.Unmatched,
		"quiet": &o.quiet, "help": &o.help, "h": &o.help, "help_all": &o.helpAll, "version": &o.version,
	} {
		set.BoolVar(field, name, false, "")
	}
	p.MaxPairs = 1_000_000_000
	for name, parse := range map[string]func(string) error{
		"input": list(&in.Inputs), "against": list(&in.Against), "history": list(&in.History), "header_row": countOrNone(&in.HeaderRow),
		"text_field": commaList(&in.TextField), "against_text_field": commaList(&in.AgainstTextField),
		"vector_field": commaList(&in.VectorField), "against_vector_field": commaList(&in.AgainstVectorField),
		"within": commaList(&in.Within), "against_within": commaList(&in.AgainstWithin), "with_fields": commaList(&in.WithFields), "field_weights": o.parseFieldWeights,
		"field_types": commaList(&in.FieldTypes), "missing": o.parseMissing,
		"ngram": o.parseNgram, "min_df": count(&p.MinDF, 0), "max_df": o.parseMaxDF,
		"threshold": o.parseThreshold, "target_pairs": count(&p.TargetPairs, 1), "top_k": count(&p.TopK, 1), "max_pairs": count(&p.MaxPairs, 1),
		"shards": count(&out.Shards, 1), "mesh": o.parseMesh, "block_size": count(&p.BlockSize, 1), "threads": count(&o.threads, 1), "memory": o.parseMemory,
		"sketch_bytes": count(&p.SketchBytes, 1), "sketch_dims": count(&p.SketchDims, 1), "rest_bytes": countOrNone(&p.RestBytes),
	} {
		set.Func(name, "", parse)
	}
	return set
}

func list(field *[]string) func(string) error {
	return func(text string) error {
		*field = append(*field, text)
		return nil
	}
}

func commaList(field *string) func(string) error {
	return func(text string) error {
		if *field != "" {
			*field += ","
		}
		*field += text
		return nil
	}
}

// count parses a whole number, also as 1,000,000 or 1e6.
func count[T int | int64](field *T, least int) func(string) error {
	return func(text string) error {
		if groups := strings.Split(text, ","); len(groups[len(groups)-1]) == 3 {
			text = strings.Join(groups, "")
		}
		n, err := strconv.ParseFloat(strings.ReplaceAll(text, "_", ""), 64)
		if err != nil || n != math.Trunc(n) || n < float64(least) {
			return fmt.Errorf("use a whole number, %d or more", least)
		}
		*field = T(min(n, math.MaxInt>>2))
		return nil
	}
}

// countOrNone parses a flag whose 0 means none, into a field whose 0 means the default.
func countOrNone(field *int) func(string) error {
	return func(text string) error {
		err := count(field, 0)(text)
		if *field == 0 {
			*field = -1
		}
		return err
	}
}

func (o *Options) parseThreshold(text string) error {
	p := &o.params
	if text == "auto" {
		if p.Threshold = 0; p.TargetPairs == 0 {
			p.TargetPairs = -1
		}
		return nil
	}
	t, err := strconv.ParseFloat(text, 64)
	if err != nil || !(t > 0) || math.IsInf(t, 0) {
		return errors.New("use a number above 0, such as 0.8, or auto")
	}
	p.Threshold, p.TargetPairs = t, max(0, p.TargetPairs)
	return nil
}

func (o *Options) parseFieldWeights(text string) error {
	for item := range strings.SplitSeq(text, ",") {
		weight, err := strconv.ParseFloat(strings.TrimSpace(item), 64)
		if err != nil {
			return errors.New("use a number for each text field, such as 3,1")
		}
		o.params.FieldWeights = append(o.params.FieldWeights, weight)
	}
	return nil
}

func (o *Options) parseMissing(text string) error {
	o.source.Missing = append(o.source.Missing, strings.Split(text, ",")...)
	return nil
}

func (o *Options) parseMaxDF(text string) (err error) {
	if o.params.MaxDF, err = strconv.ParseFloat(text, 64); err != nil || !(o.params.MaxDF > 0 && o.params.MaxDF <= 1) {
		return errors.New("use a fraction of the rows above 0, up to 1")
	}
	return nil
}

func (o *Options) parseNgram(text string) error {
	lo, hi, ranged := strings.Cut(text, "-")
	if !ranged {
		hi = lo
	}
	if errors.Join(count(&o.params.MinN, 1)(lo), count(&o.params.MaxN, 1)(hi)) != nil {
		return errors.New("use N or N-M, such as 3 or 1-2")
	}
	return nil
}

func (o *Options) parseMesh(text string) error {
	p := &o.params
	if p.Blocks, p.Columns = 0, 0; text == "auto" {
		return nil
	}
	q, r, _ := strings.Cut(strings.ToLower(text), "x")
	if errors.Join(count(&p.Blocks, 1)(q), count(&p.Columns, 1)(r)) != nil {
		return errors.New("use auto or QxR, such as 4x1")
	}
	return nil
}

func (o *Options) parseMemory(text string) error {
	bytes, err := humanize.ParseBytes(text)
	if err != nil || bytes < 1e6 || bytes > math.MaxInt64 {
		return errors.New("use an amount of 1MB or more with its unit, such as 500MB or 8GiB")
	}
	o.params.Memory = int64(bytes)
	return nil
}
