package index

import (
	"encoding/binary"
	"encoding/hex"
	"hash/crc32"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/allpairs/allpairs/internal/base/packed"
	"github.com/allpairs/allpairs/internal/plain"
)

// assemble returns a file of some frames.
func assemble(headings []Heading, payloads ...[]byte) []byte {
	file := Header()
	for i, payload := range payloads {
		headings[i].Size, headings[i].Checksum = int64(len(payload)), crc32.Checksum(payload, castagnoli)
		file = append(file, payload...)
	}
	return append(file, Contents(headings)...)
}

// readAll reads every frame of a file, and returns how many rows it has.
func readAll(t testing.TB, path string, data []byte) (rows int, err error) {
	if err := os.WriteFile(path, data, 0o666); err != nil {
		t.Fatal(err)
	}
	o, err := Open(t.Context(), File{Path: path, Name: "x", Size: int64(len(data))})
	if err != nil {
		return 0, err
	}
	for _, span := range []Span{o.Sheaves, o.Labels, o.Vocabulary} {
		frames, err := o.Read(t.Context(), span, new([]byte))
		for i := 0; i < len(frames) && err == nil; i++ {
			switch h := span.Headings[i]; h.Kind {
			case SheafFrame:
				s := &Sheaf{}
				if err = s.Decode(frames[i], h, &o.Description); err == nil {
					checkSheaf(t, s)
				}
			case LabelsFrame:
				err = EachLabel(frames[i], h, len(o.Saved), func(_ []byte, l Label) {
					if rows++; len(packed.Values(nil, l.Fields)) != len(o.Saved) {
						t.Errorf("%q passed for %d fields", l.Fields, len(o.Saved))
					}
				})
			default:
				_, err = DecodeVocabulary(frames[i], h, o.FrozenRows)
			}
		}
		if err != nil {
			return 0, err
		}
	}
	if int64(rows) != o.Rows() {
		t.Errorf("%d labels passed for %d rows", rows, o.Rows())
	}
	return rows, nil
}

// checkSheaf checks what the users of a sheaf rely on.
func checkSheaf(t testing.TB, s *Sheaf) {
	for i := 0; i < len(s.Ends) && !s.Hashed; i++ {
		lo, hi := packed.Span(s.Ends, i)
		for k := lo; k < hi; k++ {
			if n := s.Nonzeros[k]; int(n.Term) >= len(s.Terms) || n.Count == 0 || k > lo && s.Nonzeros[k-1].Term >= n.Term {
				t.Fatalf("%v passed among %d terms", s.Nonzeros[lo:hi], len(s.Terms))
			}
		}
	}
	if s.Dense.Len() == 0 && len(s.Ends) < s.Rows || s.Hashed && s.Ends[s.Rows-1] != len(s.Hashes) {
		t.Fatalf("the ends %v passed for %d rows", s.Ends, s.Rows)
	}
}

func samples(t testing.TB) (files [][]byte) {
	paths, _ := filepath.Glob("../../testdata/indexes/1/*.index")
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		files = append(files, data)
	}
	if len(files) == 0 {
		t.Fatal("there are no samples")
	}
	return files
}

func TestTheBytesAreThoseOfTheManual(t *testing.T) {
	counted := Sheaf{Rows: 2, Keys: []uint64{7, 8}, Terms: []uint64{0x0102, 3}, Frequencies: []uint32{0, 300}, Nonzeros: []Nonzero{{1, 20}, {0, 2}}, Ends: []int{2, 2}}
	valued := Sheaf{Rows: 1, Terms: []uint64{5, 6}, Nonzeros: []Nonzero{{0, 1}, {1, 1}}, Values: []float64{3, -2}, Ends: []int{2}}
	hashed := Sheaf{Rows: 2, Hashed: true, Hashes: []byte("abcdefgh"), Ends: []int{0, 8}}
	dense := Sheaf{Rows: 1, Dense: packed.Numbers{Narrow: []float32{1, -2}}}
	payload := func(_ Heading, p Payload) []byte { return p.Bytes() }
	labels := NewLabels("a:")
	labels.Add(Label{Follows: true, ID: []byte("1"), Fields: []byte("\x01x")})
	for want, got := range map[string][]byte{
		"01 0700000000000000 0800000000000000 02 0201000000000000 0300000000000000 00 ac02 02 0200 0f00 14 00": payload(counted.Encode()),
		"01 02 0500000000000000 0600000000000000 02 0300 0000 00000000000000c0":                                payload(valued.Encode()),
		"02 00 01 6162636465666768": payload(hashed.Encode()),
		"03 0000803f 000000c0":      payload(dense.Encode()),
		"0900000000000000 8001":     payload(Vocabulary{[]uint64{9}, []uint32{128}}.Encode()),
		"02613a 01 0131 00 020178":  labels,
		"89415049580d0a00 01000000": Header(),
		"02000000 03000000 04000000 05000000 0600000000000000 0100000000000000 fc579b2d 89415049580d0a00": Contents([]Heading{{LabelsFrame, 3, 4, 5, 6}}),
	} {
		if hex.EncodeToString(got) != strings.ReplaceAll(want, " ", "") {
			t.Errorf("got %x, want %s", got, want)
		}
	}
}

func TestASheafComesBackAsItWas(t *testing.T) {
	for seed := range uint64(200) {
		rng := rand.New(rand.NewPCG(seed, 1))
		d := &Description{Source: Source{Kind: plain.Pick(rng, Texts, Sparse)}, Settings: Settings{Weighting: "raw"}}
		s, want := Sheaf{Rows: 1 + rng.IntN(5), Terms: make([]uint64, plain.Pick(rng, 1, 30, 20_000))}, map[[2]int]float64{}
		for row := range s.Rows {
			for _, term := range rng.Perm(len(s.Terms))[:rng.IntN(min(9, 1+len(s.Terms)))] {
				value := plain.Pick[float64](rng, 1, 2, 14, 15, 16, 1e6, math.MaxUint32)
				if s.Nonzeros = append(s.Nonzeros, Nonzero{uint32(term), uint32(value)}); d.Kind == Sparse {
					value = plain.Pick(rng, value, -value, value+0.5, 1e-300, 1e300)
					s.Values = append(s.Values, value)
				}
				want[[2]int{row, term}] = value
			}
			s.Ends = append(s.Ends, len(s.Nonzeros))
		}
		h, p := s.Encode()
		if s = (Sheaf{}); s.Decode(p.Bytes(), h, d) != nil {
			t.Fatalf("seed %d: it is damaged", seed)
		}
		got := map[[2]int]float64{}
		for k, n := range s.Nonzeros {
			row, _ := slices.BinarySearch(s.Ends, k+1)
			if got[[2]int{row, int(n.Term)}] = float64(n.Count); d.Kind == Sparse {
				got[[2]int{row, int(n.Term)}] = s.Values[k]
			}
		}
		if !maps.Equal(got, want) {
			t.Fatalf("seed %d: got %v, want %v", seed, got, want)
		}
	}
}

func TestAFlippedBitOrACutIsNoticedAnywhere(t *testing.T) {
	path := filepath.Join(t.TempDir(), "x")
	for _, file := range samples(t) {
		if rows, err := readAll(t, path, file); rows == 0 || err != nil {
			t.Fatal(rows, err)
		}
		for at := range file {
			if at > 100 && at < len(file)-100 && at%17 != 0 {
				continue
			}
			flipped := slices.Clone(file)
			flipped[at] ^= 1 << (at % 8)
			for _, damaged := range [][]byte{flipped, file[:at]} {
				if _, err := readAll(t, path, damaged); err == nil {
					t.Fatalf("damage at byte %d of %d went unnoticed", at, len(file))
				}
			}
		}
	}
}

func TestWhatAFileClaimsIsChecked(t *testing.T) {
	const description = `{"rules":1,"kind":"texts","weighting":"binary"}`
	file := func(sheaf, description string, rows, nonzeros uint32) []byte {
		return assemble([]Heading{{Kind: SheafFrame, Count: rows, Nonzeros: nonzeros}, {Kind: LabelsFrame, Count: rows}, {Kind: DescriptionFrame, Count: 1}},
			[]byte(sheaf), []byte("\x00\x00\x01a\x00\x00"), []byte(description))
	}
	const row, huge = "\x02\x01abcdefgh", "\xff\xff\xff\xff\xff\xff\xff\xff\x7f"
	good, path := file(row, description, 1, 1), filepath.Join(t.TempDir(), "x")
	if rows, err := readAll(t, path, good); rows != 1 || err != nil {
		t.Fatal(rows, err)
	}
	patched := func(at int, with string) []byte {
		return slices.Replace(slices.Clone(good), at, at+len(with), []byte(with)...)
	}
	for name, c := range map[string]struct {
		file []byte
		want string
	}{
		"a newer version":     {patched(8, "\x02"), "version 2, and this allpairs reads up to version 1"},
		"newer rules":         {file(row, strings.Replace(description, "1", "3", 1), 1, 1), "use a newer allpairs"},
		"many frames":         {patched(len(good)-20, huge[1:]), "damaged"},
		"a huge frame":        {append(Header(), Contents([]Heading{{SheafFrame, 1, 1, 0, 1 << 60}})...), "damaged"},
		"a negative size":     {append(Header(), Contents([]Heading{{SheafFrame, 1, 1, 0, -1}})...), "damaged"},
		"many rows":           {file(row, description, math.MaxUint32, 1), "damaged"},
		"many non-zeros":      {file(row, description, 1, math.MaxUint32), "damaged"},
		"a long row":          {file("\x02"+huge, description, 1, 1), "damaged"},
		"many terms":          {file("\x01"+huge, description, 1, 1), "damaged"},
		"a term beyond them":  {file("\x01\x01abcdefgh\x01\x11\x00", description, 1, 1), "damaged"},
		"dense rows of texts": {file("\x03abcd", description, 1, 1), "damaged"},
		"no labels":           {assemble([]Heading{{Kind: SheafFrame, Count: 1, Nonzeros: 1}, {Kind: DescriptionFrame, Count: 1}}, []byte(row), []byte(description)), "damaged"},
		"no frames":           {assemble(nil), "damaged"},
		"another file":        {[]byte("id,text\na,b\n"), "not an index"},
	} {
		if _, err := readAll(t, path, c.file); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", name, err, c.want)
		}
	}
}

// FuzzIndex mends the checksums, so that the changes reach what is behind them.
func FuzzIndex(f *testing.F) {
	for _, file := range samples(f) {
		f.Add(file)
	}
	path := filepath.Join(f.TempDir(), "x")
	f.Fuzz(func(t *testing.T, file []byte) {
		_, _ = readAll(t, path, file)
		end := len(file) - int(trailerBytes)
		if end < int(headerBytes) {
			return
		}
		headings := make([]Heading, min(binary.LittleEndian.Uint64(file[end:]), uint64(end-int(headerBytes))/headingBytes))
		end -= len(headings) * headingBytes
		_, _ = binary.Decode(file[end:], binary.LittleEndian, headings)
		var payloads [][]byte
		for rest := file[headerBytes:end]; len(payloads) < len(headings); {
			size := max(0, min(headings[len(payloads)].Size, int64(len(rest))))
			payloads, rest = append(payloads, rest[:size]), rest[size:]
		}
		if rows, err := readAll(t, path, assemble(headings, payloads...)); err == nil && rows > len(file) {
			t.Errorf("%d bytes passed for %d rows", len(file), rows)
		}
	})
}
