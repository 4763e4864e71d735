package sink

import (
	"bufio"
	"context"
	"io"
	"reflect"
	"strconv"

	"github.com/allpairs/allpairs/internal/base/spill"
)

// A field holds strings, int64s or float64 scores. In a field of pointers, a 0 or a missing text is written as null.
type field struct {
	name string
	kind reflect.Type
}

var (
	textKind          = reflect.TypeFor[string]()
	optionalTextKind  = reflect.TypeFor[*string]()
	scoreKind         = reflect.TypeFor[float64]()
	optionalScoreKind = reflect.TypeFor[*float64]()
	optionalCountKind = reflect.TypeFor[*int64]()
)

// A value is a text or a number, as the kind of its field says.
type value struct {
	text    []byte
	number  float64
	missing bool
}

// A table says how to write some rows.
type table struct {
	fields []field
	rawCSV bool
	// header says that they start a file.
	header bool
	budget spill.Budget
}

// writeTable makes a piece of the rows that fill adds.
func (res *result) writeTable(ctx context.Context, t table, fill func(add func(...value) error) error) (*piece, error) {
	return res.writeCompressed(ctx, func(w io.Writer) error {
		if res.inParquet() {
			return writeParquet(w, t, fill)
		}
		s, buffered := newStyle(res.Kind, t.fields, t.rawCSV), bufio.NewWriterSize(w, 1<<18)
		if t.header {
			_, _ = buffered.WriteString(s.header) // Flush reports any error.
		}
		err := fill(func(row ...value) error {
			_, err := buffered.Write(s.appendRow(buffered.AvailableBuffer(), t.fields, row))
			return err
		})
		if err != nil {
			return err
		}
		return buffered.Flush()
	})
}

func (s *style) appendRow(out []byte, fields []field, row []value) []byte {
	for i, c := range row {
		switch out = append(out, s.before[i]...); {
		case fields[i].kind == textKind || fields[i].kind == optionalTextKind && !c.missing:
			out = s.text(out, c.text)
		case c.number == 0:
			out = append(out, s.null...)
		case fields[i].kind == optionalCountKind:
			out = strconv.AppendInt(out, int64(c.number), 10)
		default:
			out = s.score(out, c.number)
		}
	}
	return append(out, s.end...)
}
