package source

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/fields"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/io/internal/format"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// 1/2/2024 is a day in February or in January, and all workers must take it for the same one. So where a
// field's type is just "date", the launcher reads on until a value such as 28/11/2023 settles the order.
// Each collection has an order of its own.

// dateSearchRows is where the search ends if every date so far was clear, as those in ISO 8601 are.
const dateSearchRows = 100_000

// An unsettledField is a date field whose order is not known yet.
type unsettledField struct {
	name string
	// order is where its type is kept.
	order *fields.Type
	// value returns that of a row.
	value func(r *records.Batch, row int) []byte
	// ambiguous is the first value that may be two dates, and file is where that is.
	ambiguous, file string
}

// settleDateOrders replaces each type "date" with the order that the values show. It fails if a value may
// be two dates and none shows the order.
func (in *Input) settleDateOrders(ctx context.Context) error {
	for collection := range 2 {
		search := dateSearch{open: in.unsettledFields(collection)}
		for _, f := range in.manifest.Files {
			if f.Collection != collection || search.done() {
				continue
			}
			if err := search.read(ctx, f, in.manifest.Options); err != nil {
				return err
			}
		}
		for _, field := range search.open {
			if field.ambiguous != "" {
				return fmt.Errorf("%s: the field %s has %s, and none of its dates shows whether the day or the "+
					"month comes first; give it the type date:dmy or date:mdy in --field_types",
					field.file, words.Quote(field.name), words.Quote(field.ambiguous))
			}
		}
	}
	return nil
}

func (in *Input) unsettledFields(collection int) []*unsettledField {
	var open []*unsettledField
	o := &in.manifest.Options
	for i, key := range o.Keys[collection] {
		if key.Type == fields.Date {
			value := func(r *records.Batch, row int) []byte { return packed.Values(nil, r.Within.At(row))[i] }
			open = append(open, &unsettledField{name: key.Name, order: &o.Keys[collection][i].Type, value: value})
		}
	}
	if collection == 0 && o.MeritType == fields.Date {
		value := func(r *records.Batch, row int) []byte { return r.Merits.At(row) }
		open = append(open, &unsettledField{name: o.MeritField, order: &o.MeritType, value: value})
	}
	return open
}

// A dateSearch reads one collection.
type dateSearch struct {
	open []*unsettledField
	rows int
}

func (s *dateSearch) done() bool {
	inDoubt := slices.ContainsFunc(s.open, func(field *unsettledField) bool { return field.ambiguous != "" })
	return len(s.open) == 0 || s.rows >= dateSearchRows && !inDoubt
}

var errSearchDone = errors.New("enough dates have been seen")

func (s *dateSearch) read(ctx context.Context, listed *input.File, o input.Options) error {
	// Without types, the values come as they were written. The job itself reports the bad rows.
	o.Keys = [2][]input.TypedField{}
	o.MeritType = fields.Untyped
	o.SkipBad = true
	o.DecimalComma = false
	f := *listed
	if err := format.Inspect(ctx, &f, o); err != nil {
		return err
	}
	err := format.Read(ctx, input.Split{File: &f}, o, func(int64) {}, func(parse input.Parser) error {
		batch, err := parse()
		if err != nil {
			return err
		}
		s.look(batch.Records, f.Name)
		if s.done() {
			return errSearchDone
		}
		return nil
	})
	if s.done() {
		return nil
	}
	return err
}

// look settles the fields whose order a batch shows.
func (s *dateSearch) look(r *records.Batch, file string) {
	s.rows += r.Len()
	s.open = slices.DeleteFunc(s.open, func(field *unsettledField) (settled bool) {
		for row := range r.Len() {
			value := string(field.value(r, row))
			date, ok := fields.ParseDate(value)
			if ok && date.Order() != fields.Date {
				*field.order = date.Order()
				return true
			}
			if ok && date.Ambiguous() && field.ambiguous == "" {
				field.ambiguous = value
				field.file = file
			}
		}
		return false
	})
}
