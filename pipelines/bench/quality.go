package main

import (
	"cmp"
	_ "embed"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
)

// The suite quality compares matches with the pairs that the publishers of some data marked as true.

//go:embed grouper.py
var grouperScript string

// A labelled is two lists in a folder under labelled/, and the file of their true pairs.
type labelled struct {
	// folders is a glob. Figures are the mean over its folders.
	name, folders, left, right, fields string
	// truth has the left and the right id in these columns.
	truth   string
	columns [2]int
}

var labelledSets = []labelled{
	{"abt-buy", "abt-buy", "Buy.csv", "Abt.csv", "name", "abt_buy_perfectMapping.csv", [2]int{1, 0}},
	{"dblp-acm", "dblp-acm", "DBLP2.csv", "ACM.csv", "title,authors", "DBLP-ACM_perfectMapping.csv", [2]int{0, 1}},
	{"fodors-zagats", "fodors-zagats", "fodors.csv", "zagats.csv", "name,addr,phone", "matches_fodors_zagats.csv", [2]int{0, 1}},
	{"autofj", "autofj/*", "right.csv", "left.csv", "title", "gt.csv", [2]int{2, 0}},
}

// A grading is how well one tool matched.
type grading struct {
	// first is the share of the true pairs that are their left row's best match.
	first float64
	// With each row in at most one pair: the best F1 of any threshold, that threshold, and the F1 at the default one.
	bestF1, threshold, defaultF1 float64
}

const defaultThreshold = 0.8 // of allpairs and of string_grouper

func (b *bench) quality() error {
	grouper, err := b.python(grouperScript)
	if err != nil {
		return err
	}
	tools := []struct {
		name    string
		program []string
	}{
		{"`--preset=names`", []string{b.binary, "--raw_csv", "--preset=names"}},
		{"`--analyzer=char_wb`", []string{b.binary, "--raw_csv", "--analyzer=char_wb"}},
		{"`--analyzer=char`", []string{b.binary, "--raw_csv", "--analyzer=char"}},
		{"string_grouper", grouper},
	}
	b.table("The quality of matches", "Data", "Tool", "True pairs that come first", "Best F1, one to one", "At threshold", "F1 at 0.8")
	for _, set := range labelledSets {
		folders, _ := filepath.Glob(filepath.Join(b.data, "labelled", set.folders))
		if len(folders) == 0 {
			return fmt.Errorf("this suite needs labelled/%s under --data", set.folders)
		}
		for _, tool := range tools {
			var sum grading
			for _, folder := range folders {
				g, err := b.grade(tool.program, set, folder)
				if err != nil {
					return err
				}
				sum = grading{sum.first + g.first, sum.bestF1 + g.bestF1, sum.threshold + g.threshold, sum.defaultF1 + g.defaultF1}
			}
			mean := func(sum float64) string { return fmt.Sprintf("%.3f", sum/float64(len(folders))) }
			b.row(set.name, tool.name, mean(sum.first), mean(sum.bestF1), sum.threshold/float64(len(folders)), mean(sum.defaultF1))
		}
	}
	return nil
}

func (b *bench) grade(program []string, set labelled, folder string) (grading, error) {
	rows, err := readRows(filepath.Join(folder, set.truth))
	if err != nil {
		return grading{}, err
	}
	truth := map[[2]string]bool{}
	for _, row := range rows {
		truth[[2]string{row[set.columns[0]], row[set.columns[1]]}] = true
	}
	flags := []string{"--input=" + filepath.Join(folder, set.left), "--against=" + filepath.Join(folder, set.right), "--text_field=" + set.fields}
	firsts, err := b.rowsOf(program, append(flags, "--top_k=1")...)
	if err != nil {
		return grading{}, err
	}
	// One to one, a higher threshold only takes the lowest pairs away. So one run stands for all thresholds.
	matched, err := b.rowsOf(program, append(flags, "--threshold=0.1", "--one_to_one")...)
	if err != nil {
		return grading{}, err
	}
	return gradeRows(firsts, matched, truth), nil
}

// gradeRows takes each left row's best match, and the pairs that are left one to one.
func gradeRows(firsts, matched [][]string, truth map[[2]string]bool) (g grading) {
	isTrue := func(row []string) bool { return truth[[2]string{row[0], row[1]}] }
	score := func(row []string) float64 {
		parsed, _ := strconv.ParseFloat(row[2], 64)
		return parsed
	}
	for _, row := range firsts {
		if isTrue(row) {
			g.first += 1 / float64(len(truth))
		}
	}
	slices.SortFunc(matched, func(a, b []string) int { return cmp.Compare(score(b), score(a)) })
	found := 0.0
	for i, row := range matched {
		if isTrue(row) {
			found++
		}
		if i+1 < len(matched) && score(matched[i+1]) == score(row) { // No threshold parts them.
			continue
		}
		f1 := 2 * found / float64(i+1+len(truth))
		if f1 > g.bestF1 {
			g.bestF1, g.threshold = f1, score(row)
		}
		if score(row) >= defaultThreshold {
			g.defaultF1 = f1
		}
	}
	return g
}
