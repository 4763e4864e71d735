package source

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/index"
	"github.com/allpairs/allpairs/io/internal/format"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// The input of a job that reads an index must be read as its rows were.

// findAsSaved finds the input of a job that reads an index. Fields that were left out are the index's, if the input has such.
func (in *Input) findAsSaved(ctx context.Context, o *Options) (err error) {
	saved := in.use.Latest()
	o.Within = cmp.Or(o.Within, saved.Within)
	switch theirs := cmp.Or(o.AgainstWithin, o.Within); {
	case saved.Within == "" && theirs != "":
		return fault.Usage(fmt.Errorf("%s was saved without --within; leave that flag out, or save the index again", saved.Name))
	case !sameFields(theirs, saved.Within) && in.use.History:
		return fault.Usage(fmt.Errorf("%s was saved with --within=%s, not %s; leave that flag out, or save the index again", saved.Name, saved.Within, theirs))
	case !sameFields(theirs, saved.Within) || len(fieldNames(o.Within)) != len(fieldNames(theirs)):
		return fault.Usage(fmt.Errorf("%s was saved with --within=%s; if the input has other names for those fields, give as many, and add --against_within=%[2]s", saved.Name, saved.Within))
	}
	if o.AgainstSheet != "" || o.AgainstIDField != "" && !sameFields(o.AgainstIDField, saved.IDField) || o.AgainstTextField != "" && !sameFields(o.AgainstTextField, cmp.Or(saved.TextField, saved.WholeText)) ||
		o.AgainstVectorField != "" && !sameFields(o.AgainstVectorField, saved.VectorField) {
		in.warnings = append(in.warnings, saved.Name+" is an index, so its rows are as they were saved; the flags for its fields and its sheet had no effect")
	}
	inheritValueOptions(o, saved)
	o.AlwaysText = o.AlwaysText || saved.Kind == index.Texts
	o.AgainstIDField, o.AgainstTextField, o.AgainstVectorField, o.AgainstSheet, o.AgainstWithin = "", "", "", "", ""
	warnings := in.warnings
	for _, tried := range inheritFields(*o, saved) {
		in.manifest.Files, in.manifest.Options, in.warnings = nil, tried.reading(), slices.Clip(warnings)
		if err = in.find(ctx, tried, 0, o.Inputs); err == nil && format.HasFields(in.firstFile(0).Format) {
			*o = tried
			break
		}
	}
	return err
}

// inheritFields returns every way to fill in the fields that were left out with an index's, from all to none.
func inheritFields(o Options, saved *index.Opened) []Options {
	ways := []Options{o}
	inherit := func(field func(*Options) *string, name string) {
		if *field(&o) != "" || name == "" {
			return
		}
		with := slices.Clone(ways)
		for i := range with {
			*field(&with[i]) = name
		}
		ways = append(with, ways...)
	}
	inherit(func(o *Options) *string { return &o.IDField }, saved.IDField)
	inherit(func(o *Options) *string { return &o.TextField }, saved.TextField)
	inherit(func(o *Options) *string { return &o.VectorField }, saved.VectorField)
	return ways
}

// savedOpening stands for the first rows of an index of dense vectors.
func (in *Input) savedOpening() (start opening, ok bool) {
	if !in.use.Reads() || in.use.Latest().Kind != index.Dense {
		return start, false
	}
	start = opening{file: &input.File{Name: in.use.Latest().Name, Collection: 1}, look: knownVectors}
	for _, o := range in.use.Read {
		start.length = cmp.Or(start.length, o.Length)
	}
	return start, true
}

// describe notes what an index says of the input, and checks that against the indexes that are read.
func (in *Input) describe(o Options) error {
	if in.use == nil {
		return nil
	}
	first, reading := in.firstFile(0), in.manifest.Options
	own := index.Source{
		Kind: index.Texts, IDField: o.IDField, TextField: o.TextField, VectorField: o.VectorField, Within: o.Within,
		WithFields: o.WithFields, WithText: o.KeepTexts, Fields: first.Dialect.Fields, Saved: reading.Shown[0],
		Missing: reading.Missing, StripMarkup: o.StripMarkup, KeyTypes: in.keyTypes(),
		DecimalComma: o.DecimalComma && o.Within != "" && !in.use.KeysAsWritten,
	}
	if format.Numeric(first.Format) {
		own.Kind = index.Sparse
	} else if reading.Dense {
		own.Kind, own.Length = index.Dense, reading.VectorLength
	}
	if l := first.Dialect; len(l.Texts) == 1 && len(l.Filters) == 0 && l.Texts[0] < len(l.Fields) {
		own.WholeText = l.Fields[l.Texts[0]]
	}
	if first.Dialect.ID < 0 && first.Format != input.Edges && first.Format != input.Files && first.Size > 0 {
		own.Numbered = first.Name
	}
	in.use.Input = own
	in.manifest.Options.KeysAsWritten = in.use.KeysAsWritten
	if !in.use.Reads() {
		return nil
	}
	saved := in.use.Latest()
	if saved.Kind != own.Kind {
		return fmt.Errorf("%s holds %s and %s %s, which cannot be compared; check --format, --text_field and --vector_field", first.Name, own.Kind, saved.Name, saved.Kind)
	}
	if err := in.checkValueOptions(); err != nil {
		return err
	}
	in.warnOfFields(own)
	for _, saved := range in.use.Read {
		if o.KeepTexts && !saved.WithText && saved.Rows() > 0 {
			return fault.Usage(fmt.Errorf("%s was saved without --with_text, and has no texts; drop that flag, or save the index again with it", saved.Name))
		}
	}
	return nil
}

// warnOfFields says if the input's text may not be the one that the user means, or if its ids may be those of earlier rows.
func (in *Input) warnOfFields(own index.Source) {
	saved := in.use.Latest()
	ours, theirs := cmp.Or(own.TextField, own.WholeText), cmp.Or(saved.TextField, saved.WholeText)
	// Two lists often have other names for one thing, so there a name that the user gave is trusted, unless the index has it too.
	reordered := slices.ContainsFunc(fieldNames(ours), func(name string) bool { return indexOfField(fieldNames(theirs), name) >= 0 })
	doubtful := in.use.History || reordered || own.TextField == "" && saved.TextField != "" && len(own.Fields) > 2
	if own.Kind == index.Texts && ours != "" && theirs != "" && !sameFields(ours, theirs) && doubtful {
		in.warnings = append(in.warnings, fmt.Sprintf("the input's text was %s, and that of %s was %s; if that is wrong, check --text_field", words.Quote(ours), saved.Name, words.Quote(theirs)))
	}
	if at := slices.IndexFunc(in.use.Read, func(o *index.Opened) bool { return o.Numbered == own.Numbered }); in.use.History && own.Numbered != "" && at >= 0 {
		in.warnings = append(in.warnings, fmt.Sprintf("other rows of %s also go by %s:1 and so on; give the rows an id field, or each day's file a name of its own", in.use.Read[at].Name, own.Numbered))
	}
}
