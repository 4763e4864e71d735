package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/zeebo/xxh3"
)

// The suite for daily runs: the last hundredth of the rows against an index of the others.

const (
	newShare, largerHistory = 100, 10
	yearDays                = 365
)

func (b *bench) daily() error {
	w, err := b.named("docs-0.9")
	if err != nil {
		return err
	}
	larger, err := b.cached(fmt.Sprint(largerHistory, "x-", filepath.Base(w.flag("input"))), func(out *bufio.Writer) error { return multiply(w.flag("input"), out) })
	if err != nil {
		return err
	}
	b.table("The last 1% of the rows against an index of the others", "Rows", "With", "Full run", "Saving too", "Ratio", "The last 1%", "Ratio", "MB",
		"Its pairs", "Index in MB", "Bytes a non-zero", "From a year of indexes", "Ratio")
	for _, input := range []string{w.flag("input"), larger} {
		days, err := b.cutIntoDays(input)
		for _, flag := range []string{"--preset=corpus", "--threshold=0.9"} {
			if err == nil {
				err = b.compareDays(input, days, flag)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// multiply writes the texts several times over. All but the last time it changes a third of
// the different words, so that the texts are as alike among themselves, and unlike those of other times.
func multiply(path string, out *bufio.Writer) (err error) {
	for time := largerHistory - 1; time >= 0 && err == nil; time-- {
		err = eachLine(path, func(line []byte) error {
			var row struct {
				ID   string `json:"id"`
				Text string `json:"text"`
			}
			if err := json.Unmarshal(line, &row); err != nil {
				return err
			}
			var text strings.Builder
			for word := range strings.FieldsSeq(row.Text) {
				if time > 0 && xxh3.HashStringSeed(word, uint64(time))%3 == 0 {
					text.WriteByte('a' + byte(time))
				}
				text.WriteString(word + " ")
			}
			row.ID, row.Text = fmt.Sprint(time, "/", row.ID), text.String()
			return json.NewEncoder(out).Encode(row)
		})
	}
	return err
}

// cutIntoDays returns the files of a year's days, and after those that of the last hundredth.
func (b *bench) cutIntoDays(input string) (days []string, err error) {
	rows, row := 0, 0
	if err := eachLine(input, func([]byte) error { rows++; return nil }); err != nil {
		return nil, err
	}
	dir := filepath.Join(b.scratch, "days")
	if err := errors.Join(os.RemoveAll(dir), os.MkdirAll(dir, 0o777)); err != nil {
		return nil, err
	}
	var day bytes.Buffer
	earlier := rows - rows/newShare
	err = eachLine(input, func(line []byte) error {
		day.Write(line)
		day.WriteByte('\n')
		if row++; row < rows && (row > earlier || row*yearDays/earlier == len(days)) {
			return nil
		}
		defer day.Reset()
		days = append(days, filepath.Join(dir, fmt.Sprintf("%03d.jsonl", len(days))))
		return os.WriteFile(days[len(days)-1], day.Bytes(), 0o666)
	})
	return days, err
}

// compareDays prints one row of the table.
func (b *bench) compareDays(input string, days []string, flag string) error {
	dir, ours := filepath.Join(b.scratch, "indexes"), []string{b.binary}
	defer os.RemoveAll(dir)
	one, year, saved := filepath.Join(dir, "one"), filepath.Join(dir, "year"), filepath.Join(dir, "saved")
	stats := filepath.Join(dir, "stats.json")
	err := execute(slices.Concat(ours, days[:yearDays], []string{flag, "--save_index=" + one, "--stats=" + stats})...)
	// With the large index as their history the days inherit its frequencies, as they would from a large first day, and so give the same pairs.
	for i := 0; i < yearDays && err == nil; i++ {
		err = execute(b.binary, days[i], "--history="+one, fmt.Sprintf("--save_index=%s/%03d", year, i))
	}
	if err != nil {
		return err
	}
	const patience = 60
	saving := contender{func() (result, error) {
		defer os.Remove(saved)
		return b.run(ours, []string{input, flag, "--save_index=" + saved})
	}, patience}
	whole := b.bare(ours, input, flag)
	whole.patience = patience
	today := days[yearDays]
	r, err := b.takeTurns([]contender{whole, saving, b.bare(ours, today, flag, "--history="+one), b.bare(ours, today, flag, "--history="+year)})
	if err != nil {
		return err
	}
	full, withSaving, last, fromYear := r[0], r[1], r[2], r[3]
	if full.digest != withSaving.digest || last.digest != fromYear.digest {
		return errors.New("saving, or a year of indexes, gave other pairs")
	}
	var history result
	pairs := int64(-1) // The first line is the header.
	info, missing := os.Stat(one)
	if err := errors.Join(missing, readStats(stats, &history), eachLine(b.output(), func([]byte) error { pairs++; return nil })); err != nil {
		return err
	}
	b.row(history.Rows, "`"+flag+"`", full.wall, withSaving.wall, times(withSaving.wall/full.wall), last.wall, times(last.wall/full.wall), int64(last.megabytes),
		pairs, info.Size()/1e6, float64(info.Size())/float64(history.Nonzeros), fromYear.wall, times(fromYear.wall/last.wall))
	return nil
}
