package matrices

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/allpairs/allpairs/io/internal/format/input"
)

var mtxBanner = regexp.MustCompile(`\A%+matrixmarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|unsigned-integer|pattern|complex)\s+(general|symmetric|skew-symmetric|hermitian)\b`)

// An mtxReader reads Matrix Market: a banner, comments, the sizes, and then the
// entries, either with their coordinates or column by column.
type mtxReader struct {
	*Matrix
	banner, sized  bool
	array, pattern bool
	// mirror is what an entry is multiplied by across the diagonal: 1, -1, or 0 for not at all.
	mirror         float64
	promised, read uint64
	row, column    uint64 // of an array's next entry
}

func (m *Matrix) readMatrixMarket(ctx context.Context) error {
	r, last := &mtxReader{Matrix: m}, 0
	var fields [][]byte
	err := m.File.EachLine(ctx, func(line []byte, number int) (err error) {
		if err := m.makeRoom(); err != nil {
			return err
		}
		fields, last = appendFields(fields[:0], line), number
		switch {
		case len(line) == 0 || r.banner && line[0] == '%':
		case !r.banner:
			err = r.readBanner(strings.ToLower(string(line)))
		case !r.sized:
			err = r.readSizes(sizes(fields))
		case r.array:
			for _, field := range fields {
				if err := r.readValue(number, field); err != nil {
					return err
				}
			}
		default:
			return r.readEntry(number, line, fields)
		}
		if err != nil {
			return input.AtLine(number, err)
		}
		return nil
	})
	if err == nil && (r.read != r.promised || r.banner && !r.sized) {
		return m.File.FailAt(last, fmt.Errorf("there are %d entries where the header promises %d; check that the file is complete", r.read, r.promised))
	}
	return err
}

func (r *mtxReader) readBanner(line string) error {
	words := mtxBanner.FindStringSubmatch(line)
	if words == nil {
		return errors.New("this is not a Matrix Market banner such as %%MatrixMarket matrix coordinate real general; check --format")
	}
	if words[2] == "complex" {
		return errors.New("complex weights have no similarity here; save their real parts or magnitudes")
	}
	r.banner, r.array, r.pattern = true, words[1] == "array", words[2] == "pattern"
	r.mirror = map[string]float64{"symmetric": 1, "hermitian": 1, "skew-symmetric": -1}[words[3]]
	return nil
}

func (r *mtxReader) readSizes(n []uint64) error {
	if r.array && len(n) != 2 || !r.array && len(n) != 3 {
		return errors.New("expected the numbers of rows, columns and, unless the matrix is an array, entries; correct the line")
	}
	r.sized, r.rows, r.Columns = true, n[0], n[1]
	switch {
	case r.mirror != 0 && r.rows != r.Columns:
		return errors.New("a symmetric matrix must be square; correct the sizes or the banner")
	case !r.array:
		r.promised = n[2]
	case r.rows >= 1<<32 || r.Columns >= 1<<32:
		return errors.New("no array is this large; correct the sizes")
	case r.mirror == 0:
		r.promised = r.rows * r.Columns
	case r.mirror > 0:
		r.promised = r.rows * (r.rows + 1) / 2
	default:
		r.promised = r.rows * (r.rows - 1) / 2
	}
	r.nextColumn()
	return nil
}

// nextColumn moves to the top of a column. A symmetric array has only its lower triangle.
func (r *mtxReader) nextColumn() {
	switch r.column++; {
	case r.mirror > 0:
		r.row = r.column
	case r.mirror < 0:
		r.row = r.column + 1
	default:
		r.row = 1
	}
}

func (r *mtxReader) put(row, column uint64, weight float64) {
	if r.add(row, column, weight); row != column {
		r.add(column, row, r.mirror*weight)
	}
}

func (r *mtxReader) readValue(number int, field []byte) error {
	weight, err := r.weigh(field)
	r.put(r.row, r.column, weight)
	if r.read, r.row = r.read+1, r.row+1; r.row > r.rows {
		r.nextColumn()
	}
	if err != nil {
		return r.Reject(number, field, err)
	}
	return nil
}

func (r *mtxReader) readEntry(number int, line []byte, fields [][]byte) error {
	r.read++
	if len(fields) != 3 && (len(fields) != 2 || !r.pattern) {
		return r.Reject(number, line, errors.New(`the line is not "row column weight"; correct it`))
	}
	row, err := index("row", fields[0], r.rows)
	column, weight := uint64(0), 1.0
	if err == nil {
		column, err = index("column", fields[1], r.Columns)
	}
	if err == nil && !r.pattern {
		weight, err = r.weigh(fields[2])
	}
	if err != nil {
		return r.Reject(number, line, err)
	}
	r.put(row, column, weight)
	return nil
}
