package main

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
)

// A corpus is a generated file, read by a plain loop that shares no code with allpairs. It holds no more than a row at a time.
type corpus struct {
	path     string
	trigrams bool
	numbers  map[string]int32
	// By term: how many rows have it, its IDF, and its place in the current row plus 1.
	frequencies, places []int32
	idfs                []float64
	rows                int
}

// A vector is a row's terms, in any order, and their counts or weights.
type vector struct {
	terms   []int32
	weights []float64
}

func eachLine(path string, each func(line []byte) error) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	lines := bufio.NewScanner(file)
	for lines.Buffer(make([]byte, 1<<20), 1<<28); lines.Scan(); {
		if err := each(lines.Bytes()); err != nil {
			return err
		}
	}
	return lines.Err()
}

// each passes on every row's counts.
func (c *corpus) each(use func(row int32, v vector)) error {
	row, v := int32(0), vector{}
	add := func(term []byte) {
		number, known := c.numbers[string(term)]
		if !known {
			number = int32(len(c.numbers))
			c.numbers[string(term)], c.places, c.frequencies = number, append(c.places, 0), append(c.frequencies, 0)
		}
		if c.places[number] == 0 {
			v.terms, v.weights, c.places[number] = append(v.terms, number), append(v.weights, 0), int32(len(v.terms)+1)
		}
		v.weights[c.places[number]-1]++
	}
	return eachLine(c.path, func(line []byte) error {
		if string(line) == "id,name" {
			return nil
		}
		if _, text, _ := bytes.Cut(line, []byte(",")); c.trigrams {
			for i := 0; i+3 <= len(text); i++ {
				add(text[i : i+3])
			}
		} else {
			for word := range bytes.SplitSeq(text[len(` "text": "`):len(text)-len(`"}`)], []byte(" ")) {
				add(word)
			}
		}
		for _, term := range v.terms {
			c.places[term] = 0
		}
		use(row, v)
		row, v = row+1, vector{v.terms[:0], v.weights[:0]}
		return nil
	})
}

// weigh turns counts into TF-IDF weights with a norm of 1.
func (c *corpus) weigh(v vector) {
	square := 0.0
	for k, term := range v.terms {
		v.weights[k] *= c.idfs[term]
		square += v.weights[k] * v.weights[k]
	}
	for k := range v.weights {
		v.weights[k] /= math.Sqrt(square)
	}
}

func (v vector) clone() vector { return vector{slices.Clone(v.terms), slices.Clone(v.weights)} }

func (c *corpus) dot(x, y vector) (sum float64) {
	for k, term := range x.terms {
		c.places[term] = int32(k + 1)
	}
	for k, term := range y.terms {
		if at := c.places[term]; at > 0 {
			sum += x.weights[at-1] * y.weights[k]
		}
	}
	for _, term := range x.terms {
		c.places[term] = 0
	}
	return sum
}

// A posting is a sampled row, by its index in the sample, and its weight of some term.
type posting struct {
	index  int
	weight float64
}

// survey reads the corpus once, for its IDFs and an index of the sampled rows, by term.
func (c *corpus) survey(sample []int32) (index [][]posting, err error) {
	sampled := make([]vector, len(sample))
	err = c.each(func(row int32, v vector) {
		for _, term := range v.terms {
			c.frequencies[term]++
		}
		if at, found := slices.BinarySearch(sample, row); found {
			sampled[at] = v.clone()
		}
		c.rows++
	})
	for _, have := range c.frequencies {
		c.idfs = append(c.idfs, math.Log(float64(1+c.rows)/float64(1+have))+1)
	}
	index = make([][]posting, len(c.idfs))
	for i, v := range sampled {
		c.weigh(v)
		for k, term := range v.terms {
			index[term] = append(index[term], posting{i, v.weights[k]})
		}
	}
	return index, err
}

// A verdict compares pairs with those of a result at the threshold 0.8.
type verdict struct {
	result map[[2]int32]float64
	wrong  []error
}

// check reports whether two rows with this score are a pair, and notes if the result disagrees.
func (v *verdict) check(a, b int32, score float64) bool {
	got, found := v.result[[2]int32{min(a, b), max(a, b)}]
	match := score >= 0.8-1e-9
	if (found != match || found && math.Abs(got-score) > 6e-7) && len(v.wrong) < 10 {
		v.wrong = append(v.wrong, fmt.Errorf("rows %d and %d score %v, and the result has %v", a, b, score, got))
	}
	return match
}

// checkGenerated checks a result for every planted copy, and for all pairs of some rows. Half of those are copies.
func (b *bench) checkGenerated(w workload, resultPath string) error {
	const sampledCopies = 50
	data, err := os.ReadFile(w.flag("input") + plantedSuffix)
	planted, v := make([][2]int32, len(data)/8), &verdict{result: map[[2]int32]float64{}}
	_, unreadable := binary.Decode(data, binary.LittleEndian, planted)
	err = errors.Join(err, unreadable, eachLine(resultPath, func(line []byte) error {
		if fields := strings.Split(string(line), ","); fields[0] != "left" {
			left, _ := strconv.Atoi(fields[0]) // A wrong number shows as a wrong pair.
			right, _ := strconv.Atoi(fields[1])
			v.result[[2]int32{int32(left), int32(right)}], _ = strconv.ParseFloat(fields[2], 64)
		}
		return nil
	}))
	if err != nil {
		return err
	}
	var sample []int32
	for rng := rand.New(rand.NewPCG(1, 1)); len(sample) < 2*sampledCopies; {
		sample = append(sample, planted[rng.IntN(len(planted))][1], rng.Int32N(planted[len(planted)-1][1]))
	}
	sample = slices.Compact(slices.Sorted(slices.Values(sample)))
	c := &corpus{path: w.flag("input"), trigrams: w.flag("analyzer") == "char", numbers: map[string]int32{}}
	index, err := c.survey(sample)
	if err != nil {
		return err
	}

	// A row that was copied is kept until its last copy has come.
	copies, copied, scores := map[int32]int{}, map[int32]vector{}, make([]float64, len(sample))
	for _, p := range planted {
		copies[p[0]]++
	}
	var plantedPairs, samplePairs int64
	rest := planted
	err = c.each(func(row int32, x vector) {
		if c.weigh(x); copies[row] > 0 {
			copied[row] = x.clone()
		}
		if len(rest) > 0 && rest[0][1] == row {
			from := rest[0][0]
			if rest = rest[1:]; v.check(from, row, c.dot(x, copied[from])) {
				plantedPairs++
			}
			if copies[from]--; copies[from] == 0 {
				delete(copied, from)
			}
		}
		clear(scores)
		for k, term := range x.terms {
			for _, p := range index[term] {
				scores[p.index] += p.weight * x.weights[k]
			}
		}
		for i, score := range scores {
			if sample[i] != row && score > 0.5 && v.check(sample[i], row, score) {
				samplePairs++
			}
		}
	})
	// That has not shown whether the result gives a sampled row a pair with a far lower score.
	inResult := int64(0)
	for pair := range v.result {
		for _, row := range pair {
			if _, sampled := slices.BinarySearch(sample, row); sampled {
				inResult++
			}
		}
	}
	if inResult != samplePairs {
		v.wrong = append(v.wrong, fmt.Errorf("the sampled rows have %d pairs, and the result has %d", samplePairs, inResult))
	}
	if err = errors.Join(append(v.wrong, err)...); err == nil {
		b.row(w.name, int64(len(planted)), plantedPairs, len(sample), samplePairs)
	}
	return err
}
