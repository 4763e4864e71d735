// Package matrices reads the formats whose rows are vectors: svmlight, edge lists, Matrix Market and CLUTO.
package matrices

import (
	"context"
	"fmt"
	"slices"

	"github.com/allpairs/allpairs/internal/base/spill"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/io/internal/format/charset"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// A Matrix is a whole Matrix Market or CLUTO file. Their rows are known only at
// the end, so one worker keeps all entries, at 24 bytes each, in memory or on disk.
type Matrix struct {
	*input.Builder
	dialect       input.Dialect
	rows, Columns uint64
	runs          []run     // the earlier entries
	inRuns        int       // how many those are
	entries       entryList // the latest
	// renumbered, unless nil, has the true row for each that the entries name.
	renumbered []uint64
	spool      *spill.Spool
}

// An Entry is one weight of a matrix.
type Entry struct {
	row, Column uint64 // from 1
	Weight      float64
}

// maxEmptyRows is how many rows a header may claim beyond ten for each entry. Each costs memory, even if it is empty.
const maxEmptyRows = 1 << 22

// Load reads a whole Matrix Market or CLUTO file.
func Load(ctx context.Context, s input.Split, o input.Options) (m *Matrix, err error) {
	m = &Matrix{Builder: input.NewBuilder(s.File, o, s.Place()), dialect: s.File.Dialect}
	if s.File.Format == "mtx" {
		err = m.readMatrixMarket(ctx)
	} else {
		err = m.readCLUTO(ctx)
	}
	count := uint64(m.inRuns + len(m.entries))
	if err == nil && m.rows > maxEmptyRows+10*count {
		err = fmt.Errorf("the header claims %d rows for %d entries, and at most %s rows beyond ten for each entry are taken; correct it",
			m.rows, count, words.Number(maxEmptyRows))
	}
	sortByRow(m.entries)
	return m, err
}

func (m *Matrix) add(row, column uint64, weight float64) {
	if weight != 0 {
		m.entries = append(m.entries, Entry{row, column, weight})
	}
}

// Read sends the rows of a Matrix Market or CLUTO file.
func Read(ctx context.Context, s input.Split, o input.Options, send func(input.Parser) error) error {
	m, err := Load(ctx, s, o)
	if err != nil {
		return err
	}
	err = m.EachRow(func(entries []Entry) error {
		for _, e := range entries {
			m.AddFeature(e.Column, e.Weight)
		}
		if m.EndVector(nil); m.Full() {
			return m.Flush(send)
		}
		return nil
	})
	if err != nil {
		return err
	}
	return m.Flush(send)
}

// sizes reads a header's line of whole numbers.
func sizes(fields [][]byte) (numbers []uint64) {
	for _, field := range fields {
		n, ok := whole(field)
		if !ok {
			return nil
		}
		numbers = append(numbers, n)
	}
	return numbers
}

// index reads a row's or a column's number.
func index(what string, field []byte, size uint64) (uint64, error) {
	n, ok := whole(field)
	if !ok || n < 1 || n > size {
		return 0, fmt.Errorf("the %s %s is not a number from 1 to %d, as the header promises; correct one of them", what, words.Quote(charset.ToUTF8(field)), size)
	}
	return n, nil
}

// weigh reads a weight. One that is clearly written with a decimal comma settles those that follow.
func (m *Matrix) weigh(field []byte) (float64, error) {
	if slices.Contains(field, ',') {
		m.dialect.NoticeComma(field)
	}
	return m.dialect.Weight(field)
}
