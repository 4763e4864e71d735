package matrices

import (
	"context"
	"errors"
	"fmt"

	"github.com/allpairs/allpairs/io/internal/format/input"
)

// readCLUTO reads a header of "rows columns entries" and a line of "column
// weight" pairs for each row, or a header of "rows columns" and lines of weights.
//
// An empty row of a sparse matrix is a blank line. Blank lines are rows only if
// the other lines are fewer than the header promises.
func (m *Matrix) readCLUTO(ctx context.Context) error {
	var header []uint64
	var fields [][]byte
	var lines []uint64 // of each row that is not blank, its place among all rows
	var all, entries uint64
	last := 0
	err := m.File.EachLine(ctx, func(line []byte, number int) error {
		fields, last = appendFields(fields[:0], line), number
		switch {
		case len(line) > 0 && line[0] == '%' || len(line) == 0 && header == nil:
			return nil
		case header == nil:
			if header = sizes(fields); len(header) != 2 && len(header) != 3 {
				return input.AtLine(number, errors.New(`this is not a CLUTO header of "rows columns [entries]"; check --format`))
			}
			m.rows, m.Columns = header[0], header[1]
			return nil
		}
		if all++; len(line) == 0 {
			return nil
		}
		lines, entries = append(lines, all), entries+uint64(len(fields)+1)/2
		if err := m.makeRoom(); err != nil {
			return err
		}
		start := len(m.entries)
		if err := m.addCLUTORow(uint64(len(lines)), fields, len(header) == 2); err != nil {
			m.entries = m.entries[:start]
			return m.Reject(number, line, err)
		}
		return nil
	})
	filled := uint64(len(lines))
	// A bad row may have any number of entries, so it excuses a wrong count, unless a row is missing too.
	excused := len(m.Labels.Bad) > 0 && (all >= m.rows || len(header) == 3 && entries > header[2])
	switch {
	case err != nil:
		return err
	case len(header) == 3 && entries != header[2] && !excused:
		return m.File.FailAt(last, fmt.Errorf("there are %d entries where the header promises %d; check that the file is complete", entries, header[2]))
	case filled == m.rows:
		return nil
	case len(header) == 2 || filled > 0 && lines[filled-1] > m.rows || all+1 < m.rows:
		return m.File.FailAt(last, fmt.Errorf("there are %d rows where the header promises %d; check that the file is complete", filled, m.rows))
	}
	m.renumbered = lines
	return nil
}

func (m *Matrix) addCLUTORow(row uint64, fields [][]byte, dense bool) (err error) {
	if dense && uint64(len(fields)) != m.Columns {
		return fmt.Errorf("the row has %d weights where the header promises %d; correct one of them", len(fields), m.Columns)
	}
	if !dense && len(fields)%2 != 0 {
		return errors.New(`the row is not pairs of "column weight"; correct it`)
	}
	for i := 0; i < len(fields); i++ {
		column := uint64(i + 1)
		if !dense {
			if column, err = index("column", fields[i], m.Columns); err != nil {
				return err
			}
			i++
		}
		weight, err := m.weigh(fields[i])
		if err != nil {
			return err
		}
		m.add(row, column, weight)
	}
	return nil
}
