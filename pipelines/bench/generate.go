package main

import (
	"bufio"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/allpairs/allpairs/internal/base/hashing"
)

// A generator makes seeded data. Words follow Zipf's law, a document has a topic
// and repeats its own words, and about one row in six is a copy or a near copy of an earlier one.
type generator struct {
	*rand.Rand
	common, topical, proper *rand.Zipf
	earlier                 []madeRow // a bounded sample, from which copies are made
	rows                    int
	// planted has, for each copy, the number of the row that it was made from and its own.
	planted [][2]int32
}

type madeRow struct {
	number int
	items  []uint64
}

func newGenerator() *generator {
	rng := rand.New(rand.NewPCG(2013, 1))
	return &generator{Rand: rng, common: rand.NewZipf(rng, 1.1, 3, 1<<22), topical: rand.NewZipf(rng, 1.1, 5, 2000), proper: rand.NewZipf(rng, 1.05, 20, 1<<20)}
}

// appendWord spells a rank with letters about as frequent as those of English. Rarer words are longer.
func appendWord(out []byte, rank uint64) []byte {
	const consonants, vowels = "ttttnnnnsssshhrrrrdddlllccmmwfggyppbvkjxz", "eeeeeaaaoooiiiuy"
	bits := hashing.Mix(rank)
	for i := range 2 + int(math.Log(float64(rank+1))/2.2) + int(bits%3) {
		letters := consonants
		if bits = hashing.Mix(bits); (i+int(rank))%2 == 0 && bits%8 != 0 {
			letters = vowels
		}
		out = append(out, letters[bits>>32%uint64(len(letters))])
	}
	return out
}

func (g *generator) text(ranks []uint64) (out []byte) {
	for _, rank := range ranks {
		out = append(appendWord(out, rank), ' ')
	}
	return out[:len(out)-1]
}

// row returns a fresh row, or an earlier one with up to a fifth of its items replaced.
func (g *generator) row(fresh func() []uint64, item func() uint64) (row []uint64, copied bool) {
	if copied = len(g.earlier) > 0 && g.IntN(6) == 0; copied {
		from := g.earlier[g.IntN(len(g.earlier))]
		row, g.planted = slices.Clone(from.items), append(g.planted, [2]int32{int32(from.number), int32(g.rows)})
		for range g.IntN(len(row)/5 + 1) {
			row[g.IntN(len(row))] = item()
		}
	} else {
		row = fresh()
	}
	// The benchmark must stay small, since a child's peak memory starts at its parent's.
	if len(g.earlier) < 2+1<<20/(len(row)+8) {
		g.earlier = append(g.earlier, madeRow{g.rows, row})
	} else {
		g.earlier[g.IntN(len(g.earlier))] = madeRow{g.rows, row}
	}
	g.rows++
	return row, copied
}

func (g *generator) document(words int) []uint64 {
	row, _ := g.row(func() []uint64 {
		topic, ranks := g.Uint64N(5000), make([]uint64, 1+int(float64(words)*math.Exp(0.6*g.NormFloat64()-0.18)))
		for i := range ranks {
			switch kind := g.IntN(10); {
			case kind < 2 && i > 10:
				ranks[i] = ranks[g.IntN(i)]
			case kind < 4:
				ranks[i] = 100 + hashing.Mix(topic<<32|g.topical.Uint64())%100_000
			default:
				ranks[i] = g.common.Uint64()
			}
		}
		return ranks
	}, g.common.Uint64)
	return row
}

func (g *generator) documents(w *bufio.Writer, rows, words int) {
	for i := range rows {
		fmt.Fprintf(w, "{\"id\": \"%d\", \"text\": \"%s\"}\n", i, g.text(g.document(words)))
	}
}

// names writes names of organisations: a few words, and often one for the kind. Half of the copies have a typing error.
func (g *generator) names(w *bufio.Writer, rows int) {
	kinds := []string{"", "", "", " inc", " inc", " foundation", " association", " club", " church", " society", " trust", " of america"}
	fmt.Fprintln(w, "id,name")
	for i := range rows {
		ranks, copied := g.row(func() []uint64 {
			ranks := make([]uint64, 2+g.IntN(4))
			for k := range ranks {
				ranks[k] = 30 + g.proper.Uint64()
			}
			return ranks
		}, g.proper.Uint64)
		name := g.text(ranks)
		if copied && g.IntN(2) == 0 {
			name[g.IntN(len(name))] = byte('a' + g.IntN(26))
		}
		fmt.Fprintf(w, "%09d,%s%s\n", i, name, kinds[hashing.Mix(ranks[0]+ranks[1])%uint64(len(kinds))])
	}
}

// vectors writes svmlight rows of so many weights. Sparse rows have uniform
// dimensions and positive weights. Dense rows have weights of either sign, as embeddings do.
func (g *generator) vectors(w *bufio.Writer, rows, length, dims int) {
	for range rows {
		seeds, _ := g.row(func() []uint64 {
			seeds := make([]uint64, length)
			for k := range seeds {
				seeds[k] = g.Uint64()
			}
			return seeds
		}, g.Uint64)
		fmt.Fprint(w, "0")
		for k, seed := range seeds {
			if weight := rand.New(rand.NewPCG(seed, 0)).NormFloat64(); length == dims {
				fmt.Fprintf(w, " %d:%.4f", k, weight)
			} else {
				fmt.Fprintf(w, " %d:%.4f", seed%uint64(dims), math.Abs(weight))
			}
		}
		fmt.Fprintln(w)
	}
}
