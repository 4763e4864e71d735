package format

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/allpairs/allpairs/internal/base/words"
)

// A matrix is a whole Matrix Market or CLUTO file. Their rows are known only at
// the end, so one worker holds all entries, at 24 bytes each.
type matrix struct {
	*builder
	dialect       Dialect
	rows, columns uint64
	entries       []matrixEntry // in order of rows, once read
}

type matrixEntry struct {
	row, column uint64 // from 1
	weight      float64
}

// maxEmptyRows is how many rows a header may claim beyond ten for each entry. Each costs memory, even if it is empty.
const maxEmptyRows = 1 << 22

func loadMatrix(ctx context.Context, s Split, o Options) (m *matrix, err error) {
	m = &matrix{builder: newBuilder(s.File, o, s.place()), dialect: s.File.Dialect}
	if s.File.Format == "mtx" {
		err = m.readMatrixMarket(ctx)
	} else {
		err = m.readCLUTO(ctx)
	}
	if err == nil && m.rows > maxEmptyRows+10*uint64(len(m.entries)) {
		err = fmt.Errorf("the header claims %d rows for %d entries, and at most %s rows beyond ten for each entry are taken; correct it",
			m.rows, len(m.entries), words.Number(maxEmptyRows))
	}
	slices.SortStableFunc(m.entries, func(a, b matrixEntry) int { return cmp.Compare(a.row, b.row) })
	return m, err
}

func (m *matrix) add(row, column uint64, weight float64) {
	if weight != 0 {
		m.entries = append(m.entries, matrixEntry{row, column, weight})
	}
}

// eachRow passes on every row's entries, those of empty rows too.
func (m *matrix) eachRow(each func(entries []matrixEntry) error) error {
	for row, rest := uint64(1), m.entries; row <= m.rows; row++ {
		n := 0
		for n < len(rest) && rest[n].row == row {
			n++
		}
		if err := each(rest[:n]); err != nil {
			return err
		}
		rest = rest[n:]
	}
	return nil
}

func readMatrix(ctx context.Context, s Split, o Options, send func(Parser) error) error {
	m, err := loadMatrix(ctx, s, o)
	if err != nil {
		return err
	}
	err = m.eachRow(func(entries []matrixEntry) error {
		for _, e := range entries {
			m.addFeature(e.column, e.weight)
		}
		if m.endVector(nil); m.full() {
			return m.flush(send)
		}
		return nil
	})
	if err != nil {
		return err
	}
	return m.flush(send)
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
		return 0, fmt.Errorf("the %s %s is not a number from 1 to %d, as the header promises; correct one of them", what, words.Quote(toUTF8(field)), size)
	}
	return n, nil
}

// weigh reads a weight. One that is clearly written with a decimal comma settles those that follow.
func (m *matrix) weigh(field []byte) (float64, error) {
	if slices.Contains(field, ',') {
		m.dialect.noticeComma(field)
	}
	return m.dialect.weight(field)
}
